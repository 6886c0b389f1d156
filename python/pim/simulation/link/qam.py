"""A conventional coherent link, to compare ours with: pilot-aided, LDPC-coded QAM with MRC.

Its burst has the carriers, the prefix, the power and the length of the one that it is compared
with, and so the same net rate. The symbols that our preamble and header take are all pilots, and
more are scattered over the payload. The other cells carry square Gray QAM, with the phase layer's
LDPC code at whichever rate fills them.

The receiver is the phase layer's: the LMMSE channel estimate h, then maximal-ratio combining (MRC),

    z = h^H y / ‖h‖² = x + noise of the variance v / ‖h‖²,

exact LLRs and min-sum decoding. If that fails, the channel is estimated again from the decoder's
soft symbols too (turbo estimation).
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._common import lib
from ...link import (
    PREAMBLE_SYMBOLS,
    SAMPLE_RMS,
    ChannelEstimator,
    Layout,
    PhaseCode,
    golden_step,
    noise_shape,
)

_CRC_BITS = 32  # are sent, as ours are
# Shares of the payload's cells. Of seven from 0 to 40% that were tried with `coded-8`, the sparsest
# did best on still channels, 4 to 25% at 800 Hz, and 17 to 40% with 64 taps or at 1500 Hz.
_PILOTS_IF_STILL = 1 / 64, 1 / 16
_PILOTS_IF_MOVING = *_PILOTS_IF_STILL, 1 / 6, 1 / 3
_HIGHEST_RATE = 11 / 12  # of base graph 1, whose four core rows of parity must be sent
# Above this code rate the next larger constellation is tried too. With one antenna, 16-QAM at 0.31
# did better than QPSK at 0.58.
_CROWDED = 0.5
_MOST_BITS = 12
_PLASTIC = 1.324717957244746  # the real root of x³ = x + 1
# These are the phase layer's: min-sum's iterations, the rounds of estimation, the share of the
# information bits that the LLRs must hold for another round, and what a round must add.
_ITERATIONS, _MOST_ROUNDS, _PROMISING, _PROGRESS = 30, 8, 0.6, 0.002


class Design(NamedTuple):
    """One way to fill a burst."""

    bits: int  # in a QAM symbol
    pilots: int  # among the payload's cells
    cells: int  # of the payload
    information: int  # bits

    @property
    def coded_bits(self) -> int:
        return self.bits * (self.cells - self.pilots)

    @property
    def code_rate(self) -> float:
        return self.information / self.coded_bits

    def __str__(self) -> str:
        name = "QPSK" if self.bits == 2 else f"{2**self.bits}-QAM"
        return f"{name}, rate {self.code_rate:.2f}, {self.pilots / self.cells:.0%} pilots"


def designs(cells: int, size: int, moves: bool) -> list[Design]:
    """Those worth trying for so many bytes: the one or two smallest constellations that fit."""
    found = []
    for share in _PILOTS_IF_MOVING if moves else _PILOTS_IF_STILL:
        every = (
            Design(bits, round(share * cells), cells, 8 * size + _CRC_BITS)
            for bits in range(2, _MOST_BITS + 1, 2)
        )
        fitting = [each for each in every if each.code_rate <= _HIGHEST_RATE]
        found += fitting[:2] if fitting and fitting[0].code_rate > _CROWDED else fitting[:1]
    return found


def _held(llrs: np.ndarray) -> float:
    """The bits that LLRs hold if they are true: their number less their binary entropies."""
    sizes = abs(llrs).clip(0, 20)
    odds = np.exp(-sizes)
    return llrs.size - float((np.log1p(odds) + sizes * odds / (1 + odds)).sum()) / np.log(2)


class Constellation:
    """Square Gray QAM of unit mean energy, as two PAMs.

    Coded bits count through (bit of a PAM, I or Q, symbols), the best protected first. That gives
    the code's systematic bits the best places, as 5G NR's bit interleaver does.
    """

    def __init__(self, bits: int) -> None:
        ranks = np.arange(2 ** (bits // 2))
        levels = 2 * ranks - ranks[-1]
        self._levels = (levels / np.sqrt(2 * np.mean(levels**2))).astype(np.float32)
        shifts = np.arange(bits // 2)[::-1, None]
        self._ones = ((ranks ^ ranks >> 1) >> shifts & 1).astype(np.float32)  # (bits, levels)

    def _posteriors(self, logs: np.ndarray) -> np.ndarray:
        likelihoods = np.exp((logs - logs.max(axis=0)).clip(-60))
        return likelihoods / likelihoods.sum(axis=0)

    def symbols(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their means and their mean energies, given the coded bits' LLRs."""
        chances = self._posteriors(-self._ones.T @ llrs.reshape(len(self._ones), -1))
        real, imaginary = (self._levels @ chances).reshape(2, -1)
        return real + 1j * imaginary, (self._levels**2 @ chances).reshape(2, -1).sum(axis=0)

    def demap(self, z: np.ndarray, precisions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The LLRs, and each symbol's expected |z - x|², for noise of these inverse variances."""
        distances = (np.concatenate([z.real, z.imag]) - self._levels[:, None]) ** 2
        chances = self._posteriors(-distances * np.tile(precisions, 2))
        llrs = np.log(((1 - self._ones) @ chances) / (self._ones @ chances))
        return llrs.ravel(), (chances * distances).sum(axis=0).reshape(2, -1).sum(axis=0)


class QamLink:
    """The transmitter and the receiver of one design."""

    def __init__(self, layout: Layout, design: Design) -> None:
        self._layout, self._design = layout, design
        self._code, self._points = PhaseCode(design.information), Constellation(design.bits)
        carriers, first = len(layout.carriers), layout.known_symbols
        # The R2 sequence spreads any number of pilots evenly over both time and frequency.
        symbol, carrier = np.divmod(np.arange(design.cells), carriers)
        ranked = np.argsort((carrier / _PLASTIC + symbol / _PLASTIC**2) % 1, kind="stable")
        data = np.sort(ranked[design.pilots :]) + first * carriers
        self._data = data[np.arange(len(data)) * golden_step(len(data)) % len(data)]
        self._pilots = np.tile(layout.preamble, (first + design.cells // carriers, 1))
        self._pilots.put(self._data, 0)

    def _information(self, payload: bytes) -> np.ndarray:
        return np.resize(
            np.unpackbits(np.frombuffer(payload, np.uint8)), self._code.information_bits
        )

    def _cells(self, data: np.ndarray) -> np.ndarray:
        cells = self._pilots.copy()
        cells.put(self._data, data)
        return cells

    def burst(self, payload: bytes) -> np.ndarray:
        """(samples,) complex64. Its own first bits stand in for the CRC."""
        profile = self._layout.profile
        coded = self._code.encode(self._information(payload), self._design.coded_bits)
        cells = self._cells(self._points.symbols(60 - 120 * coded.astype(np.float32))[0])
        bins = np.zeros((len(cells), profile.fft_length), np.complex64)
        bins[:, self._layout.carriers] = cells * (SAMPLE_RMS / np.sqrt(profile.carriers))
        bodies = fft.ifft(bins, norm="forward")
        return np.hstack([bodies[:, -profile.cyclic_prefix :], bodies]).ravel()

    def delivers(self, payload: bytes, values: np.ndarray, moves: bool) -> bool:
        """Whether it is decoded from (symbols, N, carriers) values with noise of unit power."""
        planes = np.stack([values.real, values.imag], axis=2)
        estimator = ChannelEstimator(self._layout, planes, self._pilots[:PREAMBLE_SYMBOLS])
        fits = [estimator.static, estimator.moving] if moves else [estimator.static]
        sent = self._information(payload)
        return any(self._rounds(estimator, fit, planes, sent) for fit in fits)

    def _rounds(
        self, estimator: ChannelEstimator, fit: Callable, planes: np.ndarray, sent: np.ndarray
    ) -> bool:
        x, energies = self._pilots, np.ones(self._pilots.shape, np.float32)
        noise, best = np.ones_like(energies), 0.0
        for _ in range(_MOST_ROUNDS):
            channel = fit(x, estimator.weights(x, energies, noise))
            llrs, noise = self._demap(planes, channel)
            beliefs, held = llrs, _held(llrs) / len(sent)
            if held > 1:
                posterior, beliefs = self._code.decode(llrs, _ITERATIONS)
                if np.array_equal(posterior < 0, sent):
                    return True
            believed = _held(beliefs) / len(sent)
            if not (held > _PROMISING and believed > best + _PROGRESS):
                break
            best, (means, powers) = believed, self._points.symbols(beliefs)
            x = self._cells(means)
            energies.put(self._data, powers)
        return False

    def _demap(self, planes: np.ndarray, channel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The LLRs, and the `noise_shape`. EM finds v, which holds the estimate's error too."""
        shape, data = self._pilots.shape, self._data
        gains = np.einsum("snpk,snpk->sk", channel, channel) + np.float32(1e-12)
        z = (lib.matched_filter(planes, channel, None) / gains).take(data)
        gains = np.broadcast_to(gains, shape).take(data)
        errors, counts = np.zeros((2, *shape), np.float32)
        counts.put(data, 1)
        first, noise, variance = self._layout.known_symbols, np.ones_like(errors), 1.0
        for _ in range(2):
            errors.put(
                data, gains * self._points.demap(z, gains / (variance * noise.take(data)))[1]
            )
            noise[first:] = noise_shape(errors[first:], counts[first:]).clip(1)
            variance = max(float((errors / noise).sum()) / len(data), 1)
        return self._points.demap(z, gains / (variance * noise.take(data)))[0], noise


qam_link = functools.lru_cache(16)(QamLink)
