"""The cells of a text file as offsets into its bytes, so that only the cells that are used become text.

This is the fast path. It gives the same cells as the `csv` module, and declines a file whose quotes are irregular.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Floats, Ints
from .sheets import SHORT, Flags, check_extent

Bytes = NDArray[np.uint8]

QUOTE, FEED, RETURN, MINUS, ZERO = b'"\n\r-0'
EXACT_DIGITS = 15  # Such a whole number and its power of ten are both exact, so their quotient is correctly rounded.
LONGEST_NUMBER = 24
# The first bytes of every kind of white space in UTF-8.
MAY_BE_SPACE = np.isin(np.arange(256), [*range(33), 0xC2, 0xE1, 0xE2, 0xE3])


class Spans:
    """Stands in for an array of cells, and takes the same indices. A start of -1 marks a cell that its row lacks."""

    def __init__(self, data: bytes, starts: NDArray[np.int32], ends: NDArray[np.int32]) -> None:
        self._data, self._starts, self._ends = data, starts, ends
        self._bytes = np.frombuffer(data, np.uint8)
        self.shape = starts.shape

    def _cell(self, start: int, end: int) -> Any:
        return SHORT if start < 0 else self._data[start:end].decode().replace('""', '"').strip()

    def __getitem__(self, index: Any) -> Any:
        starts, ends = self._starts[index], self._ends[index]
        if not starts.ndim:
            return self._cell(starts, ends)
        cells = map(self._cell, starts.ravel().tolist(), ends.ravel().tolist())
        return np.fromiter(cells, object, starts.size).reshape(starts.shape)

    def filled(self) -> Flags:
        """Which cells are not empty."""
        filled = self._ends > self._starts
        unsure = filled & MAY_BE_SPACE[self._bytes[self._starts]]
        for column in np.flatnonzero(unsure.any(axis=0)):
            filled[unsure[:, column], column] = self[unsure[:, column], column] != ""
        return filled

    def empty(self, rows: Ints, column: int) -> Flags:
        """Which cells of a column are there, and have no length."""
        starts = self._starts[rows, column]
        return (starts == self._ends[rows, column]) & (starts >= 0)

    def start_with_digit(self, rows: Ints, columns: Ints) -> Flags:
        """Which of some cells begin with a digit."""
        return self._bytes[self._starts[rows, columns]] - ZERO < 10

    def raw(self, rows: Ints, column: int) -> list[bytes]:
        """A column's bytes, which are enough to tell equal cells. A cell that its row lacks is a lone quote."""
        spans = zip(self._starts[rows, column].tolist(), self._ends[rows, column].tolist(), strict=True)
        return [self._data[start:end] if start >= 0 else b'"' for start, end in spans]

    def plain_numbers(self, rows: Ints, column: int, mark: str) -> tuple[Floats, NDArray[np.int8]]:
        """The value and the count of decimals of each cell such as 7, -12 or 0.25. Any other has -1 decimals."""
        starts = self._starts[rows, column].astype(np.intp)
        negative = self._bytes[starts] == MINUS
        starts += negative
        lengths = self._ends[rows, column] - starts
        plain = (lengths > 0) & (lengths <= LONGEST_NUMBER) & (self._bytes[starts] - ZERO < 10)
        second = self._bytes.take(starts + 1, mode="clip")
        plain &= (lengths == 1) | (self._bytes[starts] != ZERO) | (second == ord(mark))  # 007 is a code.
        values, decimals = np.zeros(len(rows)), np.zeros(len(rows), np.int8)
        marked = np.zeros(len(rows), bool)
        for position in range(lengths[plain].max(initial=0)):
            byte, inside = self._bytes.take(starts + position, mode="clip"), lengths > position
            digit = inside & (byte - ZERO < 10)
            first_mark = inside & ~marked & (byte == ord(mark))
            plain &= digit | first_mark | ~inside
            values = np.where(digit, values * 10 + (byte - ZERO), values)
            decimals += digit & marked
            marked |= first_mark
        plain &= ~marked | (decimals > 0)
        values /= (10.0 ** np.arange(LONGEST_NUMBER + 1))[decimals]
        if len(long := np.flatnonzero(plain & (lengths - marked > EXACT_DIGITS))):
            texts = b" ".join(self.raw(rows[long], column)).replace(mark.encode(), b".").split()
            values[long] = np.abs(np.fromiter(map(float, texts), float, len(long)))
        return np.where(plain, np.where(negative, -values, values), np.nan), np.where(plain, decimals, np.int8(-1))


def _regular(data: Bytes, quotes: Ints, separator: int) -> bool:
    """Whether every quote opens a cell, closes one, or is doubled inside one."""
    edges = [separator, FEED, RETURN, QUOTE]
    # The last byte is a line break, so it also serves as the one before the first.
    neighbours = (data[quotes[::2] - 1], data[quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and all(np.isin(side, edges).all() for side in neighbours)


def split(place: str, text: str, separator: str) -> Spans | None:
    """The cells of a text, or None if it needs the `csv` module."""
    if not text or not separator.isascii() or separator in ' "':
        return None
    content = (text if text.endswith("\n") else text + "\n").encode()
    data = np.frombuffer(content, np.uint8)
    cuts = data == FEED
    if returns := b"\r" in content:
        cuts[:-1] |= (data[:-1] == RETURN) & ~cuts[1:]
    cuts |= data == ord(separator)
    if quoted := b'"' in content:
        if not _regular(data, np.flatnonzero(data == QUOTE), ord(separator)):
            return None
        cuts &= ~np.logical_xor.accumulate(data == QUOTE)
    ends = np.flatnonzero(cuts).astype(np.int32)
    del cuts
    starts = np.concatenate([np.zeros(1, np.int32), ends[:-1] + 1])
    lengths = np.diff(np.flatnonzero(data[ends] != ord(separator)), prepend=-1)
    check_extent(place, len(lengths), width := int(lengths.max()))
    if returns:
        ends -= (ends > starts) & (data[ends - 1] == RETURN)
    if quoted:
        in_quotes = data[starts] == QUOTE
        starts += in_quotes
        ends -= in_quotes
    if lengths.min() == width:
        return Spans(content, starts.reshape(-1, width), ends.reshape(-1, width))
    grid = np.full((2, len(lengths), width), -1, np.int32)
    present = np.arange(width) < lengths[:, None]
    grid[0][present], grid[1][present] = starts, ends
    return Spans(content, grid[0], grid[1])
