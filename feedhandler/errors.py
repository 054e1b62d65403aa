"""What the package raises and warns. Each message names the cause and the place, and fits one line."""


class InputError(Exception):
    """A capture, a setting, or something that a setting names cannot be used."""


class CaptureWarning(UserWarning):
    """Part of a capture could not be replayed."""


class MissingExtra(InputError, ImportError):
    """An optional dependency is not installed."""
