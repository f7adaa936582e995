"""The one error that is the user's to fix."""


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place and the cause."""
