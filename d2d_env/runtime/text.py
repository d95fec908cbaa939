"""Showing a user's text safely."""


def printable(text: str) -> str:
    """A text on one line, with no codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
