class Error(Exception):
    """A failure that the user can act on. The text names the file, the cause and the way out."""


class UsageError(Error, ValueError):
    """A wrong argument or setting."""


class NoOverlapError(Error):
    """No two of the maps could be joined."""
