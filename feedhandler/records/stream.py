"""What every source of batches has in common, so that a program can switch between them."""

from abc import ABC, abstractmethod
from typing import Self

from feedhandler.records.batch import Batch


class BatchStream(ABC):
    """Works with `for` and `with`, and with `async for` and `async with`."""

    @abstractmethod
    def __next__(self) -> Batch: ...

    @abstractmethod
    async def __anext__(self) -> Batch: ...

    @abstractmethod
    def close(self) -> None: ...

    def __iter__(self) -> Self:
        return self

    def __aiter__(self) -> Self:
        return self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()
