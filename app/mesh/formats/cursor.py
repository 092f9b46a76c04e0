"""Walk through the numbers of a text or binary file, and say where they went wrong."""

import re
import warnings
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from app.errors import InputError

type Kind = Literal["int", "size", "real"]

_WORD = re.compile(rb"\S+")
_NUMBER = re.compile(rb"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_CUT_SHORT = "the data ends early. The file is cut short or damaged: export it again."


def fault(path: Path, content: bytes, offset: int, message: str) -> InputError:
    """An error that names the line at that offset."""
    line = content.count(b"\n", 0, offset) + 1
    return InputError(f"{path}, line {line}: {message}")


class Cursor:
    """Binary numbers from `start` on. `types` has the NumPy type of each kind."""

    def __init__(self, path: Path, content: bytes, start: int, types: dict[Kind, str]) -> None:
        self.path, self.content, self.offset, self._types = path, content, start, types

    def error(self, message: str) -> InputError:
        """An error at the present place."""
        return fault(self.path, self.content, self.offset, message)

    def records(self, dtype: Any, count: int) -> NDArray[Any]:
        """The next `count` values of a NumPy type."""
        size = np.dtype(dtype).itemsize * count
        if not 0 <= size <= len(self.content) - self.offset:
            raise self.error(_CUT_SHORT)
        self.offset += size
        return np.frombuffer(self.content, dtype, count, self.offset - size)

    def take(self, kind: Kind, count: int) -> NDArray[Any]:
        """The next `count` numbers."""
        return self.records(self._types[kind], count).astype(float if kind == "real" else np.int64)

    def one(self, kind: Kind) -> int:
        """The next whole number."""
        return int(self.take(kind, 1)[0])

    def remaining(self) -> NDArray[np.int64]:
        """All that is left, read as whole numbers, without moving on."""
        count = (len(self.content) - self.offset) // 4
        return np.frombuffer(self.content, self._types["int"], count, self.offset).astype(np.int64)

    def finish(self) -> int:
        """The offset after the numbers."""
        return self.offset


class TextCursor(Cursor):
    """Numbers written out between `start` and `end`."""

    def __init__(self, path: Path, content: bytes, start: int, end: int) -> None:
        super().__init__(path, content, start, {})
        self._end, self._index = end, 0
        try:
            with warnings.catch_warnings(action="error"):
                self._values = np.fromstring(content[start:end].strip(), sep=" ")
        except (ValueError, DeprecationWarning):
            words = _WORD.finditer(content, start, end)
            word = next((word for word in words if not _NUMBER.fullmatch(word[0])), None)
            text = word[0][:30].decode("latin-1") if word else ""
            message = f"{text!r} is not a number. Correct it, or export the file again."
            raise fault(path, content, word.start() if word else start, message) from None

    def error(self, message: str) -> InputError:
        words = _WORD.finditer(self.content, self.offset, self._end)
        word = next(islice(words, max(self._index - 1, 0), None), None)
        return fault(self.path, self.content, word.start() if word else self._end, message)

    def take(self, kind: Kind, count: int) -> NDArray[Any]:
        if not 0 <= count <= len(self._values) - self._index:
            self._index = len(self._values)
            raise self.error(_CUT_SHORT)
        values = self._values[self._index : self._index + count]
        whole = values if kind == "real" else self.whole(values)
        self._index += count
        return whole

    def whole(self, values: NDArray[Any]) -> NDArray[np.int64]:
        """The same values as integers."""
        bad = ~(np.abs(values) < 2**53) | (values != np.floor(values))
        if bad.any():
            self._index += int(bad.argmax()) + 1
            raise self.error(f"{values[bad][0]:g} should be a whole number. Export the file again.")
        return values.astype(np.int64)

    def remaining(self) -> NDArray[np.int64]:
        return self.whole(self._values[self._index :])

    def finish(self) -> int:
        if self._index < len(self._values):
            self._index += 1
            raise self.error("there is more data than its count says. Export the file again.")
        return self._end
