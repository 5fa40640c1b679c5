"""The error that ends a command with exit code 2."""


class ExdateError(Exception):
    """The work could not be done. The text names the cause, for a person to read."""
