"""What the package raises and warns. Each message names the cause and the place, and fits one line."""


class InputError(Exception):
    """A capture or a configuration file cannot be used."""


class CaptureWarning(UserWarning):
    """Part of a capture could not be replayed."""
