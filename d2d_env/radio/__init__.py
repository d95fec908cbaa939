"""The radio: where devices are, what they hear, and which rates that allows."""
