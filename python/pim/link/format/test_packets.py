"""Test packets, whose content a receiver can tell even when they do not decode.

Each codeword of one is drawn by a key, and four keys spell how many packets go before and after
it. A receiver tries each key's 256 values against the energies. docs/air-format.md defines them.
"""

import functools
import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common import checks
from ...code import CodeBase
from . import framing

RUN = 2**16  # packets that are counted together
_KEYS = 4
_FEWEST_SUBCARRIERS = 512  # that tell the keys about as surely as a header tells a length
_MOST_SUBCARRIERS = 4096  # that are compared
# Standard deviations by which the keys must stand out, on average and each. Chance gives 2.8,
# the expected largest of 256 Gaussians; the margins over that are empirical.
_USUAL, _LEAST = 4.5, 3.9


class Place(NamedTuple):
    """Of a test packet in its run."""

    before: int
    after: int


def _drawn(code: CodeBase, key: int, codewords: int) -> np.ndarray:
    """(codewords, bits)"""
    count = codewords * code.bits
    stream = hashlib.shake_128(b"gr-pim test 1" + bytes([key])).digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(stream, np.uint8), count=count).reshape(codewords, -1)


def known_payload(code: CodeBase, size: int, place: Place) -> bytes:
    codewords = -(-8 * size // code.bits)
    bits = np.empty((codewords, code.bits), np.uint8)
    for first, key in enumerate((*divmod(place.before, 256), *divmod(place.after, 256))):
        bits[first::_KEYS] = _drawn(code, key, codewords)[first::_KEYS]
    return np.packbits(bits)[:size].tobytes()


def _least_size(code: CodeBase) -> int:
    return -(-_KEYS * -(-_FEWEST_SUBCARRIERS // (_KEYS * code.length)) * code.bits // 8)


def known_payloads(code: CodeBase, size: int, count: int) -> Iterator[bytes]:
    """That many test packets, in as few runs as can be."""
    checks.integer("a test packet's size in bytes", size, _least_size(code), framing.LONGEST_PACKET)
    checks.integer("the number of test packets", count, 1)
    runs = (min(count - first, RUN) for first in range(0, count, RUN))
    return (known_payload(code, size, Place(i, run - 1 - i)) for run in runs for i in range(run))


@functools.lru_cache(4)
def _patterns(code: CodeBase) -> np.ndarray:
    """(keys, 256, rounds, K): each value's amplitudes, less their mean over the values."""
    rounds = -(-_MOST_SUBCARRIERS // (_KEYS * code.length))
    rounds = min(rounds, 8 * framing.LONGEST_PACKET // (_KEYS * code.bits))
    payloads = (np.packbits(_drawn(code, key, rounds * _KEYS)).tobytes() for key in range(256))
    levels = np.array([framing.payload_levels(code, each, rounds * _KEYS) for each in payloads])
    amplitudes = code.amplitudes.astype(np.float32)[levels].reshape(256, rounds, _KEYS, -1)
    return (amplitudes - amplitudes.mean(axis=0)).transpose(2, 0, 1, 3).copy()


def recognise(code: CodeBase, size: int, amplitudes: np.ndarray) -> Place | None:
    """Which test packet (B, K) rough amplitudes are of, if any."""
    if size < _least_size(code):
        return None
    patterns = _patterns(code)
    rounds = min(8 * size // (_KEYS * code.bits), patterns.shape[2])
    heard = amplitudes[: rounds * _KEYS].reshape(rounds, _KEYS, -1).swapaxes(0, 1)
    heard = (heard - heard.mean()).reshape(_KEYS, -1, 1)
    scores = (patterns[:, :, :rounds].reshape(_KEYS, 256, -1) @ heard)[..., 0]
    best = scores.max(axis=1)
    # The spread of the other 255 is that of chance.
    spreads = np.sqrt(((scores**2).sum(axis=1) - best**2).clip(1e-30) / 255)
    if not ((best / spreads).mean() > _USUAL and (best / spreads).min() > _LEAST):
        return None
    high, low, high_after, low_after = scores.argmax(axis=1).tolist()
    return Place(256 * high + low, 256 * high_after + low_after)
