"""The datagrams of a list of captures, with room to look ahead."""

from collections import deque
from collections.abc import Iterator, Sequence

from feedhandler.capture.reader import Path, read_captures
from feedhandler.errors import InputError
from feedhandler.mdp._datagrams import Datagrams

MAX_LOOKAHEAD_CHUNKS = 32


class Traffic:
    """An error waits in `error` until all that came before it is used."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._chunks = read_captures(paths)
        self._ahead: deque[Datagrams] = deque()
        self.error: InputError | None = None
        if not self._read() and self.error:
            raise self.error
        self.first = self._ahead[0][0] if self._ahead else None

    def take(self) -> Datagrams | None:
        return self._ahead.popleft() if self._ahead or self._read() else None

    def look_ahead(self, current: Datagrams, start: int) -> Iterator[tuple[Datagrams, int]]:
        yield current, start
        for index in range(MAX_LOOKAHEAD_CHUNKS):
            if index == len(self._ahead) and not self._read():
                return
            yield self._ahead[index], 0

    def close(self) -> None:
        self._chunks.close()

    def _read(self) -> bool:
        try:
            self._ahead.append(next(self._chunks))
        except InputError as error:
            self.error = error
        except StopIteration:
            pass
        else:
            return True
        return False
