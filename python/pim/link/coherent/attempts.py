"""The attempts at one burst's phases, from the cheapest to the slowest. The CRC ends them.

The quick one takes the channel from the preamble and the header, and tracks the pilots. The others
are turbo estimation: each round estimates the channel from the last round's soft symbols too. They
take it to be static, and then to move.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ..format.layout import PREAMBLE_SYMBOLS, Layout
from ..format.phases import Cells, PhaseMap
from .estimator import ChannelEstimator, rough_channel
from .residuals import combined_noise, noise_shape
from .tracking import along_pilots, nominal_turns, tracked_turns, turned

# All of these are empirical.
_QUICK_ITERATIONS, _ITERATIONS = 12, 30  # of min-sum
_MOST_ROUNDS = 8
# Shares of the information bits that the LLRs must hold to be decoded, and to be refined at all.
_DECODABLE, _PROMISING = 1.0, 0.6
_PROGRESS = 0.002  # of those bits, that a round must add for another to follow
_MOVED = 1.6  # the highest level's error over the lowest's, which no static channel leaves


class Attempt(NamedTuple):
    """One estimate of the payload's cells, and what the decoder made of it."""

    combined: np.ndarray  # (payload symbols, carriers): h^H y x* for the x that has no PSK on it
    gains: np.ndarray  # (1 or payload symbols, carriers): ‖h‖²
    llrs: np.ndarray  # of the coded bits, before the decoder
    information: np.ndarray | None  # its bits, unless they were too uncertain to decode
    held: float = 0  # the information in the LLRs, over what is needed; the quick one has none


def _information(llrs: np.ndarray) -> float:
    """The bits that LLRs hold if they are true: their number less their binary entropies."""
    sizes = abs(llrs).clip(0, 20)
    odds = np.exp(-sizes)
    return len(llrs) - float((np.log(1 + odds) + sizes * odds / (1 + odds)).sum()) / np.log(2)


def _powers(planes: np.ndarray) -> np.ndarray:
    """(symbols, carriers), summed over the antennas. None is 0."""
    return lib.blind_mrc(planes, 0) + np.float32(1e-12)


class Attempts:
    """Those at one version of a burst's carriers.

    Args:
        planes: (symbols, N, 2, carriers) from the preamble on, with noise of unit power.
        cfo: that they were corrected for.
    """

    def __init__(
        self, layout: Layout, plan: PhaseMap, cells: Cells, planes: np.ndarray, cfo: float
    ) -> None:
        assert plan.code is not None
        self._layout, self._plan, self._cells, self._code = layout, plan, cells, plan.code
        self._planes, self._first = planes, layout.known_symbols
        self._carried = turned(layout, cells.carried, nominal_turns(layout, cfo, len(planes)))
        self._turns: np.ndarray  # as the quick attempt tracked them

    def _llrs(self, combined: np.ndarray, scale: float = 1) -> np.ndarray:
        return lib.psk_llrs(combined.ravel(), self._cells.bits, self._plan.order, scale)

    def quick(self) -> Attempt:
        first = self._first
        channel = rough_channel(self._layout, self._planes, self._carried[:first], self._plan.known)
        combined, gains = lib.matched_filter(self._planes, channel, self._carried), _powers(channel)
        pilots = self._cells.pilots
        combined, self._turns, noise = along_pilots(self._layout, combined, pilots, gains[0])
        llrs = self._llrs(combined, 2 / noise)
        return Attempt(combined, gains, llrs, self._code.decode(llrs, _QUICK_ITERATIONS)[0] < 0)

    def refined(self) -> Iterator[Attempt]:
        """After `quick`."""
        planes, energies = self._planes, abs(self._carried) ** 2
        powers, empty = _powers(planes), (energies == 0).astype(np.float32)
        antennas = int(np.count_nonzero(planes[:, :, 0, 0].any(axis=0)))
        noise = noise_shape(powers * empty, empty * antennas)
        if self._most_information(powers / noise, energies, antennas) < self._code.information_bits:
            return
        estimator = ChannelEstimator(self._layout, planes, self._carried[:PREAMBLE_SYMBOLS])

        def by(fit: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Callable:
            return lambda x: fit(x, estimator.weights(x, energies, noise))

        tracked = turned(self._layout, self._carried, self._turns)
        yield from self._rounds(by(estimator.static), tracked, noise)
        yield from self._rounds(by(estimator.moving), self._carried, noise)

    def _most_information(self, powers: np.ndarray, energies: np.ndarray, antennas: int) -> float:
        """A bound on the bits that the phases hold, were the channel known and flat.

        A phase holds at most log₂(1 + SNR) bits, and about ½ log₂(4π SNR / e) at a high SNR.
        """
        floor = float(powers[energies == 0].mean()) + 1e-9
        snr = max(antennas * (float(powers.mean()) / floor - 1) / float(energies.mean()), 0)
        each = snr * self._layout.energies
        held = np.minimum(np.log2(1 + each), np.log2(1 + 4 * np.pi / np.e * each) / 2)
        return float(np.minimum(held.take(self._cells.levels), self._cells.bits).sum())

    def _rounds(self, fit: Callable, carried: np.ndarray, noise: np.ndarray) -> Iterator[Attempt]:
        """`carried` is each cell's x without its PSK, with the turns so far."""
        first, cells, needed = self._first, self._cells, self._code.information_bits
        means = np.zeros_like(carried)  # of each cell's PSK
        means[:first] = means[first:].ravel()[cells.pilots] = 1
        amplitudes, levels = abs(carried[first:]), cells.levels.astype(np.intp)
        levels = levels.reshape(amplitudes.shape)
        best = 0.0
        for _ in range(_MOST_ROUNDS):
            channel = fit(carried * means)
            matched, gains = lib.matched_filter(self._planes, channel, None), _powers(channel)
            gains = gains[first:] if len(gains) > 1 else gains
            roots = np.sqrt(gains)
            shape, by_level = combined_noise(
                abs(matched[first:]) / roots, amplitudes * roots, levels
            )
            products = matched * (carried * means).conj() / noise
            turns = tracked_turns(self._layout, products, (len(carried) - 1) / 2)
            carried = turned(self._layout, carried, turns)
            combined = (matched * carried.conj())[first:]
            beliefs = llrs = self._llrs(combined * (2 / by_level).take(levels) / shape)
            held, bits = _information(llrs) / needed, None
            if held > _DECODABLE:
                posterior, beliefs = self._code.decode(llrs, _ITERATIONS)
                bits = posterior < 0
            yield Attempt(combined, gains, llrs, bits, held)
            believed = held if bits is None else _information(beliefs) / needed
            if not (held > _PROMISING and believed > best + _PROGRESS):
                return
            if len(channel) == 1 and by_level[-1] > _MOVED * by_level[0]:
                return
            best, signs = believed, np.tanh(beliefs / 2)
            means[first:].ravel()[:] = lib.psk_phasors(signs, cells.bits, self._plan.order)
