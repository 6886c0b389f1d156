"""From a candidate to a burst's timing, frequency offset, noise and length.

Every measure is a sum of powers, or of products within one antenna, so no calibration is needed.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..adaptive import pooled_noise, unit_noise_gains
from . import framing
from .layout import Layout

_WHOLE_OFFSETS = np.arange(-4, 5)  # in carriers


def _mean(rows: np.ndarray) -> np.ndarray:
    """Of (n, N) over n; far quicker than NumPy's own when N is small."""
    return np.full(len(rows), 1 / len(rows), np.float32) @ rows


class Lock(NamedTuple):
    """How to cut symbols from the stream."""

    start: int  # of the burst, as the FFT windows are placed
    offset: float  # of frequency, in carriers
    dc: np.ndarray  # (N,)


class Opening(NamedTuple):
    """What a burst's preamble and header gave."""

    lock: Lock
    length: int  # of the payload, in bytes
    symbols: np.ndarray  # (opening symbols, carriers, N), with the carriers in codeword order
    energies: np.ndarray  # (opening symbols, carriers), as sent
    noise: np.ndarray  # (N,) on a carrier; 0 at an antenna that gives only zeros
    signal: np.ndarray  # (N,) on a carrier of unit energy

    @property
    def gains(self) -> np.ndarray:
        return unit_noise_gains(self.noise)


class Acquisition:
    """Its methods take (T, N) samples, and give positions within them."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        size, prefix = layout.profile.fft_length, layout.profile.cyclic_prefix
        self._neighbours = np.flatnonzero(np.diff(layout.carriers) == 1)
        self._steps = (layout.preamble[:-1] * layout.preamble[1:].conj())[self._neighbours]
        self._shifted = (layout.carriers[self._neighbours] + _WHOLE_OFFSETS[:, None]) % size
        self._next = np.roll(np.arange(size), -1)
        self._least_match = min(2.5 / np.sqrt(len(self._steps)), 0.3)
        # A taper keeps the sidelobes of a strong path from looking like echoes.
        taper = np.cos(np.pi * layout.carriers / (2 * abs(layout.carriers).max() + 2))
        self._matched = (taper * layout.preamble.conj()).astype(np.complex64)[:, None]
        # What a path costs, by how far after the window's nominal place it arrives: nothing inside
        # the prefix but a slight pull to its middle, and interference that grows outside it.
        distance = abs((np.arange(size) - prefix / 2 + size / 2) % size - size / 2)
        cost = (distance - prefix / 2).clip(0, prefix) + 0.05 * distance.clip(
            0, prefix
        ) ** 2 / prefix
        self._costs = cost.astype(np.float32)

    def lock(self, samples: np.ndarray, start: int, fraction: float) -> Lock | None:
        """Refine a candidate, or return None if it is not our preamble."""
        layout, profile = self._layout, self._layout.profile
        size, prefix = profile.fft_length, profile.cyclic_prefix
        dc = self.dc(samples, start)
        first, second = layout.preamble_spectra(samples[start + prefix :], fraction, dc)
        spectrum = first + second

        # Neighbouring carriers see nearly the same channel, so their ratio is the preamble's.
        ratios = np.einsum("kn,kn->k", spectrum[self._next], spectrum.conj())
        matches = abs(ratios[self._shifted] @ self._steps)
        whole = int(_WHOLE_OFFSETS[matches.argmax()])
        spectrum = spectrum[(layout.carriers + whole) % size]
        if not matches.max() > self._least_match * np.vdot(spectrum, spectrum).real:
            return None

        response = np.zeros((size, samples.shape[1]), np.complex64)
        response[layout.bins] = spectrum * self._matched
        parts = fft.ifft(response, axis=0, overwrite_x=True).view(np.float32)
        delays = np.einsum("tn,tn->t", parts, parts)
        best = int(np.correlate(np.concatenate([delays, delays[:-1]]), self._costs).argmin())
        start += (best - prefix + prefix // 2 + size // 2) % size - size // 2 - prefix // 2

        first, second = (
            samples[at : at + size] - dc for at in (start + 2 * prefix, start + 2 * prefix + size)
        )
        error = np.angle(np.vdot(first, second) * np.exp(-2j * np.pi * fraction)) / (2 * np.pi)
        return Lock(start, float(whole + fraction + error), dc) if np.isfinite(error) else None

    def dc(self, samples: np.ndarray, start: int) -> np.ndarray:
        """(N,) the mean of a burst's preamble, which has no carrier near DC."""
        profile = self._layout.profile
        return _mean(samples[start + profile.cyclic_prefix :][: 2 * profile.fft_length])

    def opening(self, samples: np.ndarray, lock: Lock) -> Opening | None:
        """Read the header, or return None if its CRC fails."""
        layout, (start, offset, dc) = self._layout, lock
        first = start + 2 * layout.profile.cyclic_prefix
        third = start + layout.profile.cyclic_prefix + 2 * layout.profile.symbol_length
        header = layout.spectra(samples[third:], layout.header_symbols, offset, dc)
        powers = abs(header.take(layout.bins, axis=1)) ** 2
        totals = _mean(powers.reshape(-1, powers.shape[-1]))
        if not 1e-30 < (loudest := totals.max()) < 1e30:
            return None
        weighed = powers @ (1 / (totals + 1e-6 * loudest))
        pairs = layout.header_bit_of
        votes = weighed[:, 1 : 2 * pairs.shape[1] : 2] - weighed[:, : 2 * pairs.shape[1] : 2]
        bits = np.bincount(pairs.ravel(), votes.ravel()) > 0
        if (length := framing.length_from(bits)) is None:
            return None

        sent = layout.header_energies(bits.view(np.uint8))
        quiet = powers[sent == 0]
        live = totals > 1e-12 * loudest
        found = np.maximum(_mean(quiet), 1e-5 * totals, dtype=float)[live]
        noise = np.zeros(len(totals))
        noise[live] = pooled_noise(found, found, len(quiet))

        spectra = np.concatenate([layout.preamble_spectra(samples[first:], offset, dc), header])
        energies = np.ones(spectra.shape[:2], np.float32)
        energies[-len(sent) :, layout.bins] = sent
        bins, signal = layout.payload.bins.ravel(), np.maximum(totals - noise, 1e-3 * noise)
        return Opening(lock, length, spectra.take(bins, axis=1), energies[:, bins], noise, signal)
