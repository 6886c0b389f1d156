"""5G NR's LDPC code on base graph 1, with all of its systematic bits sent."""

import functools
from typing import Any

import numpy as np

from ..._common import lib
from .base_graph import CORE_ROWS, INFORMATION_COLUMNS, LIFTINGS, edges

FILLER, UNSENT = -1, -2  # to the decoder, the places of bits that are 0 and that are unknown


def lifting_for(bits: int) -> int:
    """The least lifting size Z whose block holds that many information bits."""
    return next(size for size in LIFTINGS if INFORMATION_COLUMNS * size >= bits)


@functools.lru_cache(64)
def _encoder(lifting: int, rows: int) -> Any:
    return decoder(lifting, np.empty((0, (INFORMATION_COLUMNS + rows) * lifting), np.int32), 0)


def encode(information: np.ndarray, rows: int) -> np.ndarray:
    """(blocks, 22 Z) bits -> (blocks, rows Z), the first of their parity bits."""
    lifting = information.shape[1] // INFORMATION_COLUMNS
    return _encoder(lifting, rows).encode(information, CORE_ROWS)


def decoder(lifting: int, places: np.ndarray, count: int) -> Any:
    """The kernel for blocks whose (blocks, bits) have those places among `count` LLRs."""
    table, rows = edges(lifting), places.shape[1] // lifting - INFORMATION_COLUMNS
    return lib.Ldpc(table[table[:, 0] < rows], lifting, places, count)
