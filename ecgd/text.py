"""Keeps text from outside as text."""

MAX_SHOWN_CHARACTERS = 500


def printable(text: object, limit: int = MAX_SHOWN_CHARACTERS) -> str:
    """One bounded line, with control characters escaped so that they cannot steer a terminal or forge a log line."""
    whole = str(text)
    shown = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in whole[:limit])
    return shown if len(whole) <= limit else shown + "..."
