"""The errors raised for input that cannot be used."""

__all__ = ["InputError"]


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is fit to show to a user."""


class NotApplicable(Exception):
    """A method cannot work on these data. It becomes a result with this message, never an error."""
