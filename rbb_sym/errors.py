"""The error that users see."""


class InputError(ValueError):
    """A bad model, file or option. The message names the place, the cause and the way out."""
