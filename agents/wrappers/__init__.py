"""``Shortlist``, and the checks of what any wrapper changes."""
