"""The one error that callers are expected to show to people."""


class InputError(ValueError):
    """The data or a setting cannot be used; the message names the cause."""
