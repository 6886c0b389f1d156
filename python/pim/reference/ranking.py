"""Lexicographic ranking by counting."""

import numpy as np

from ..code import codebook_size


def _starting_with(level: int, counts: list[int]) -> int:
    """How many orderings of these counts start with that level."""
    if counts[level] == 0:
        return 0
    return codebook_size(count - (other == level) for other, count in enumerate(counts))


class Ranking:
    """Bits to the codewords of those ranks, and back."""

    def __init__(self, partition: tuple[int, ...]) -> None:
        self._partition, self._bits = partition, codebook_size(partition).bit_length() - 1

    def encode(self, bits: np.ndarray) -> np.ndarray:
        levels = np.empty((len(bits), sum(self._partition)), np.uint8)
        for row, codeword in zip(bits, levels):
            rank = int("".join(map(str, row)), 2)
            counts = list(self._partition)
            for k in range(sum(self._partition)):
                level = 0
                while rank >= (passed := _starting_with(level, counts)):
                    rank -= passed
                    level += 1
                codeword[k] = level
                counts[level] -= 1
        return levels

    def decode(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bits = np.empty((len(levels), self._bits), np.uint8)
        mapped = np.empty(len(levels), bool)
        for row, codeword in enumerate(levels.tolist()):
            counts = [codeword.count(level) for level in range(len(self._partition))]
            if tuple(counts) != self._partition:
                raise ValueError(
                    f"row {row} of levels is not a codeword: its counts differ from the "
                    "partition; use the code that the detector uses"
                )
            rank = 0
            for level in codeword:
                rank += sum(_starting_with(lower, counts) for lower in range(level))
                counts[level] -= 1
            bits[row] = [rank >> place & 1 for place in reversed(range(self._bits))]
            mapped[row] = rank < 2**self._bits
        return bits, mapped
