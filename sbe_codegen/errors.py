"""The one error that the compiler raises."""


class SchemaError(Exception):
    """A schema or view file is unusable. The message leads with the place."""
