"""Where each part of a burst lies, in frequency and in time."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ...code import level_shares
from ..fec.labels import Labels
from ..fec.rate_matching import Fec, blocks_for
from . import framing
from .profile import DC_GAP, Profile

PREAMBLE_SYMBOLS = 2
_HEADER_PAIRS = 96  # at least
_PAIRS = 2 * np.eye(2, dtype=np.float32)


def _next_prime(number: int) -> int:
    return next(n for n in itertools.count(number) if all(n % d for d in range(2, n)))


class ResourceMap(NamedTuple):
    """What lies where in a burst. A place counts through (payload symbols, carriers)."""

    symbols: int  # of the payload
    places: np.ndarray  # (B, K), of its codewords
    priors: np.ndarray  # (1 or symbols, L, carriers): how likely each level is
    known: np.ndarray  # (known symbols, carriers): the energies of the preamble and the header
    expected: np.ndarray  # (carriers,): the sum of their energies over a burst, on average
    fec: Fec | None


class Layout:
    """A profile's carriers, preamble and header. Arrays run over the occupied carriers, upwards.

    Attributes:
        carriers: their signed frequencies.
        known_symbols: how many the preamble and the header take.
        slots: (codewords in a symbol, K), the carrier of each subcarrier.
        energies: (L,) of the levels, such that a burst's carriers have 1 on average.
        codeword_energy: a codeword's mean, which is not 1 if parity takes another share of power.
        least_step: from one level to the next.
        ranking: the code's kernel.
    """

    def __init__(self, profile: Profile) -> None:
        self.profile, code, count = profile, profile.code, profile.carriers
        ranks = np.arange(count) - count // 2
        self.carriers = np.where(ranks < 0, ranks - DC_GAP, ranks + DC_GAP + 1)
        self.slots = np.arange(count).reshape(-1, code.length)
        if profile.interleaved:
            self.slots = np.arange(count).reshape(code.length, -1).T
        # A cubic phase has low peaks, and is unlike itself at any other time or frequency.
        prime = _next_prime(count + 2 * DC_GAP + 1)
        self.preamble = np.exp(2j * np.pi * (self.carriers**3 % prime) / prime).astype(np.complex64)

        self.version = 1 if profile.code_rate is None else 2
        header_symbols = -(-_HEADER_PAIRS // (count // 2))
        self.known_symbols = PREAMBLE_SYMBOLS + header_symbols
        self.header_codes = {
            version: framing.header_code(version, header_symbols * (count // 2))
            for version in framing.AIR_VERSIONS
        }

        self.labels, self.codeword_energy = Labels(len(code.partition)), 1.0
        if profile.code_rate is not None:
            overhead = float(self.labels.overhead(profile.code_rate))
            parity = np.mean(code.amplitudes[self.labels.parity_levels] ** 2)
            self.codeword_energy = (1 + overhead) / (1 + overhead * float(parity))
        self.energies = (self.codeword_energy * code.amplitudes**2).astype(np.float32)
        self.least_step = float(np.diff(self.energies).min())
        self.ranking = lib.Ranking(code.partition)
        self.resource_map = functools.lru_cache(16)(self._resource_map)

    def __reduce__(self) -> tuple:
        return layout_of, (self.profile,)

    def slot_counts(self, length: int) -> tuple[int, int]:
        """The symbols of a payload, and how many of their slots hold codewords."""
        profile, needed = self.profile, framing.codewords_for(self.profile.code, length)
        if profile.code_rate is None:
            symbols = -(-needed // profile.codewords)
            return symbols, symbols * profile.codewords
        parity = blocks_for(profile.code, profile.code_rate, needed).least_parity
        return -(-(needed + parity) // profile.codewords), needed

    def preamble_wave(self) -> np.ndarray:
        """Its samples, with carriers of unit amplitude."""
        bins = np.zeros(self.profile.fft_length, complex)
        bins[self.carriers] = self.preamble
        body = np.fft.ifft(bins, norm="forward")
        return np.concatenate([body[-PREAMBLE_SYMBOLS * self.profile.cyclic_prefix :], body, body])

    def burst_length(self, length: int) -> int:
        """The samples of a burst whose amplitudes carry that many bytes."""
        return (self.known_symbols + self.slot_counts(length)[0]) * self.profile.symbol_length

    def _known_energies(self, length: int) -> np.ndarray:
        """A header has 2 on the lower carrier of a pair for a 0, and on the upper for a 1."""
        pairs = _PAIRS[framing.header_bits(self.header_codes[self.version], length)]
        energies = np.zeros((self.known_symbols, len(self.carriers)), np.float32)
        energies[:PREAMBLE_SYMBOLS] = 1
        paired = energies[PREAMBLE_SYMBOLS:, : len(self.carriers) // 2 * 2]
        paired[...] = pairs.reshape(paired.shape)
        return energies

    @functools.cached_property
    def _codeword_priors(self) -> np.ndarray:
        """(L, carriers), were all slots codewords."""
        priors = np.empty((len(self.energies), len(self.carriers)), np.float32)
        priors[:, self.slots] = level_shares(self.profile.code)[:, None]
        return priors

    def _resource_map(self, length: int) -> ResourceMap:
        profile, (symbols, codewords) = self.profile, self.slot_counts(length)
        places = np.arange(symbols)[:, None, None] * profile.carriers + self.slots
        places = places.reshape(-1, profile.code.length).astype(np.int32)
        known = self._known_energies(length)

        def mapped(places: np.ndarray, priors: np.ndarray, fec: Fec | None) -> ResourceMap:
            expected = known.sum(axis=0) + symbols * self.energies @ priors.mean(axis=0)
            return ResourceMap(symbols, places, priors, known, expected, fec)

        if profile.code_rate is None:
            return mapped(places, self._codeword_priors[None], None)

        # The parity's slots are spread evenly among the codewords.
        spare = len(places) - codewords
        is_parity = np.diff(np.arange(len(places) + 1) * spare // len(places)) > 0
        payload, parity = places[~is_parity], places[is_parity]
        on_parity = np.zeros((symbols, 1, profile.carriers), bool)
        on_parity.ravel()[parity] = True
        even = np.zeros((len(self.energies), 1), np.float32)
        even[self.labels.parity_levels] = 1 / len(self.labels.parity_levels)
        blocks = blocks_for(profile.code, profile.code_rate, codewords)
        priors = np.where(on_parity, even, self._codeword_priors)
        return mapped(payload, priors, Fec(self.labels, blocks, payload, parity))


@functools.lru_cache(16)
def layout_of(profile: Profile) -> Layout:
    """One for each profile, so that every transmitter and receiver shares its plans."""
    return Layout(profile)
