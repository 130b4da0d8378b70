"""Number the distinct cells of a file in the order of their first appearance."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.text.bulk import MAX_CELL_BYTES

_WORD = 8
_SLOTS_PER_CELL = 8
_MULTIPLIERS = np.uint64(0x9E3779B97F4A7C15) ** np.arange(
    1, MAX_CELL_BYTES // _WORD + 1, dtype=np.uint64
)


class CellNumbers:
    """A dictionary from text to number, behind a cache that numpy can ask for a whole block.

    The cache only suggests a number. It is taken if the bytes kept under it equal the cell's.
    """

    def __init__(self) -> None:
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self._slots = np.zeros(2**10, np.uint32)
        # Bytes by number. All ones, which no UTF-8 holds, stands for a cell that is not cached.
        self._words = ~np.zeros((len(self._slots) // _SLOTS_PER_CELL, 1), np.uint64)

    def of_text(self, cells: Sequence[str]) -> NDArray[np.uint32]:
        return np.fromiter(map(self._numbers.__getitem__, cells), np.uint32, len(cells))

    def of_bytes(self, cells: NDArray[np.bytes_]) -> NDArray[np.uint32]:
        """`cells` holds UTF-8 of at most `MAX_CELL_BYTES` each."""
        needed = -(-int(np.strings.str_len(cells).max()) // _WORD)
        if needed > self._words.shape[1]:
            self._words = np.pad(self._words, [(0, 0), (0, needed - self._words.shape[1])])
        width = self._words.shape[1]
        words = cells.astype(f"S{width * _WORD}").view(np.uint64).reshape(-1, width)
        numbers = self._slots.take(self._slot_of(words))
        missed = np.flatnonzero((self._words.take(numbers, axis=0) != words).any(axis=1))
        numbers[missed] = found = self.of_text(list(map(bytes.decode, cells[missed].tolist())))
        while len(self._numbers) > len(self._words):
            self._grow()
        self._words[found] = words[missed]
        self._slots[self._slot_of(words[missed])] = found
        return numbers

    def cells(self) -> list[str]:
        return list(self._numbers)

    def _slot_of(self, words: NDArray[np.uint64]) -> NDArray[np.int64]:
        mixed = words @ _MULTIPLIERS[: words.shape[1]]
        mixed ^= mixed >> np.uint64(32)
        mixed *= _MULTIPLIERS[0]
        mixed >>= np.uint64(65 - len(self._slots).bit_length())
        return mixed.view(np.int64)

    def _grow(self) -> None:
        self._slots = np.zeros(2 * len(self._slots), np.uint32)
        self._slots[self._slot_of(self._words)] = np.arange(len(self._words))
        self._words = np.concatenate([self._words, ~np.zeros_like(self._words)])
