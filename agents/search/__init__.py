"""``search``: the hand-written scheduler that learned agents have to beat."""
