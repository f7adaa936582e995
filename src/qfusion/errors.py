"""The errors that are the user's to fix."""


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place and the cause."""


class NotFinishedError(InputError):
    """Hardware jobs are still queued or running, and nothing else is wrong."""
