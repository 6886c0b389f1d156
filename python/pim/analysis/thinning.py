"""An even sample of a sequence of any length."""

from typing import Generic, TypeVar

T = TypeVar("T")


class Thinned(Generic[T]):
    """Keeps every item, or every second, or every fourth, so that there are at most `size`."""

    def __init__(self, size: int) -> None:
        self.items: list[T] = []
        self._size, self._stride, self._seen = max(size, 2), 1, 0

    def add(self, item: T) -> None:
        if self._seen % self._stride == 0:
            self.items.append(item)
            if len(self.items) > self._size:
                self.items, self._stride = self.items[::2], 2 * self._stride
        self._seen += 1
