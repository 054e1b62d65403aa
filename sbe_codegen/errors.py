"""The compiler's errors, and the list that gathers them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager


class SchemaError(ValueError):
    """A schema is unusable. Each of `problems` leads with its file and line."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class BuildError(Exception):
    """The module could not be written or compiled."""


class Problems:
    """An error with no problems says that a part rests on one already reported."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def add(self, error: SchemaError) -> None:
        self._found |= dict.fromkeys(error.problems)

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Notes an error, and goes on after the `with`."""
        try:
            yield
        except SchemaError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self._found:
            raise SchemaError(*sorted(self._found, key=_place))


def _place(problem: str) -> tuple[str, int]:
    found = re.match(r"(.*?):(\d+): ", problem)
    return (found[1], int(found[2])) if found else (problem, 0)
