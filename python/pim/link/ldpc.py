"""5G NR's LDPC code on base graph 1, with all of its systematic bits sent."""

import functools
from typing import Any

import numpy as np

from .._common import lib
from .base_graph import CORE_ROWS, INFORMATION_COLUMNS, LIFTINGS, edges

FILLER, UNSENT = -1, -2  # to the decoder, the places of bits that are 0 and that are unknown


def lifting_for(bits: int) -> int:
    """The least lifting size Z whose block holds that many information bits."""
    return next(size for size in LIFTINGS if INFORMATION_COLUMNS * size >= bits)


@functools.cache
def _checks(lifting: int) -> list[list[tuple[int, int]]]:
    """Each row's columns and shifts."""
    table = edges(lifting)
    return [
        list(map(tuple, table[table[:, 0] == row, 1:].tolist())) for row in np.unique(table[:, 0])
    ]


def encode(information: np.ndarray, rows: int) -> np.ndarray:
    """(blocks, 22 Z) bits -> (blocks, rows Z), the first of their parity bits."""
    blocks, lifting = len(information), information.shape[1] // INFORMATION_COLUMNS
    # With the blocks fastest and each column twice over, a rotation is one contiguous slice.
    size, checks = lifting * blocks, _checks(lifting)
    columns = list(np.tile(information.T.reshape(INFORMATION_COLUMNS, size), 2))

    def total(terms: list[tuple[int, int]]) -> np.ndarray:
        found = np.zeros(size, np.uint8)
        for column, shift in terms:
            found ^= columns[column][shift * blocks : shift * blocks + size]
        return found

    # In the sum of the core's rows all parity cancels, but for the first column's in row 1.
    core = [[each for each in row if each[0] < INFORMATION_COLUMNS] for row in checks[:CORE_ROWS]]
    sums = list(map(total, core))
    first = np.roll(np.bitwise_xor.reduce(sums), dict(checks[1])[INFORMATION_COLUMNS] * blocks)
    columns.append(np.concatenate([first, first]))
    # Each other row but the core's last ends in a new column, which is the sum of the rest.
    for row, terms in enumerate(checks[:rows]):
        if row < CORE_ROWS - 1:
            parity = sums[row] ^ total(terms[len(core[row]) : -1])
            columns.append(np.concatenate([parity, parity]))
        elif row >= CORE_ROWS:
            columns.append(total(terms[:-1]))
    return (
        np.concatenate([each[:size] for each in columns[INFORMATION_COLUMNS:]])
        .reshape(-1, blocks)
        .T
    )


def decoder(lifting: int, places: np.ndarray, count: int) -> Any:
    """The kernel for blocks whose (blocks, bits) have those places among `count` ratios."""
    table, rows = edges(lifting), places.shape[1] // lifting - INFORMATION_COLUMNS
    return lib.Ldpc(table[table[:, 0] < rows], lifting, places, count)
