"""The one exception that is meant for users."""


class HeliowatchError(Exception):
    """A problem that the user can mend. Its text names the file, the place and the remedy."""
