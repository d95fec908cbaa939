"""Where devices are, what they hear, and which rates that allows."""
