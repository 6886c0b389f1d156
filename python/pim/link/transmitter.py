"""Packets to bursts of samples."""

import numpy as np
from scipy import fft

from .._common import checks, limits
from . import framing
from .layout import PREAMBLE_SYMBOLS, Layout, layout_of
from .profile import SAMPLE_RMS, Profile, checked_profile

_PEAK_TO_AVERAGE = 10**0.9
_PHASE_TRIES = 24


def checked_payload(payload: bytes | np.ndarray) -> bytes:
    """1 to 4096 bytes."""
    try:
        view = memoryview(payload)  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(f"a packet must be bytes, not {type(payload).__name__}") from None
    if view.itemsize != 1:
        raise TypeError("a packet must be bytes, or an array of uint8")
    if not 1 <= view.nbytes <= framing.LONGEST_PACKET:
        raise ValueError(
            f"a packet has 1 to {framing.LONGEST_PACKET} bytes, not {view.nbytes}; split "
            "longer data"
        )
    return view.tobytes()


def _carrier_levels(layout: Layout, data: bytes) -> np.ndarray:
    """(symbols, carriers): the levels of a packet's payload."""
    plan = layout.plan(len(data))
    codewords = framing.payload_levels(layout.profile.code, data, len(plan.places))
    if plan.protection is not None:
        return plan.protection.levels(codewords).reshape(plan.symbols, -1)
    levels = np.empty((plan.symbols, layout.profile.carriers), np.uint8)
    levels.ravel()[plan.places] = codewords
    return levels


class PacketTransmitter:
    """Turns packets into OFDM bursts, with an RMS of 0.25 and no sample over full scale.

    >>> from gnuradio import pim
    >>> profile = pim.load_profile("4")
    >>> burst = PacketTransmitter(profile)(b"hello")
    >>> [packet.data for packet in pim.PacketReceiver(profile, antennas=1)(burst[:, None])]
    [b'hello']

    Args:
        lead_in: samples before each burst that carry nothing, for a radio to lose while it wakes.
            They have a burst's power and spectrum, so they wake an amplifier that senses it too.
    """

    def __init__(self, profile: Profile, *, lead_in: int = 0) -> None:
        self._layout = layout = layout_of(checked_profile(profile))
        ranks = layout.carriers - layout.carriers[0]
        scrambled = np.random.default_rng(0).uniform(0, 2, (_PHASE_TRIES, len(ranks)))
        scrambled[0] = ranks**2 / (ranks[-1] + 1)
        self._phases = np.exp(1j * np.pi * scrambled).astype(np.complex64)
        self._scale = np.float32(SAMPLE_RMS / np.sqrt(profile.carriers))
        self._amplitudes = np.sqrt(layout.energies)
        body = self._waveforms(layout.preamble[None])[0, ::2]
        lead = self._lead_in(checks.integer("lead_in", lead_in, 0, limits.LEAD_IN_SAMPLES))
        self._preamble = np.concatenate(
            [lead, body[-PREAMBLE_SYMBOLS * profile.cyclic_prefix :], body, body]
        )

    def _lead_in(self, count: int) -> np.ndarray:
        """Symbols with no prefix, each unlike the last, so that nothing repeats."""
        profile = self._layout.profile
        shape = -(-count // profile.fft_length), profile.carriers
        signs = np.random.default_rng(1).choice(np.array([-1, 1], np.float32), shape)
        return self._bodies(signs).ravel()[:count]

    def _waveforms(self, carriers: np.ndarray) -> np.ndarray:
        """At twice the sample rate, to show the peaks between samples too."""
        bins = np.zeros((len(carriers), 2 * self._layout.profile.fft_length), np.complex64)
        bins[:, self._layout.carriers] = carriers * self._scale
        return fft.ifft(bins, norm="forward", overwrite_x=True)

    def _bodies(self, amplitudes: np.ndarray) -> np.ndarray:
        """Each symbol with the first set of phases that keeps its peak low, or else the best."""
        bodies = np.empty((len(amplitudes), self._layout.profile.fft_length), np.complex64)
        peaks, peaky = np.full(len(amplitudes), np.inf), np.arange(len(amplitudes))
        for phases in self._phases:
            waveforms = self._waveforms(amplitudes[peaky] * phases)
            found = abs(waveforms).max(axis=1) ** 2
            better = found < peaks[peaky]
            bodies[peaky[better]], peaks[peaky[better]] = waveforms[better, ::2], found[better]
            if not len(peaky := peaky[peaks[peaky] > _PEAK_TO_AVERAGE * SAMPLE_RMS**2]):
                break
        return bodies / np.sqrt(peaks).clip(1, None).astype(np.float32)[:, None]

    def __call__(self, payload: bytes | np.ndarray) -> np.ndarray:
        """1 to 4096 bytes -> (samples,) complex64."""
        data, layout = checked_payload(payload), self._layout
        plan, prefix = layout.plan(len(data)), layout.profile.cyclic_prefix
        x = self._amplitudes.take(_carrier_levels(layout, data))
        bodies = self._bodies(np.concatenate([np.sqrt(plan.opening[PREAMBLE_SYMBOLS:]), x]))
        if plan.protection is not None:
            # Symbols that shared their phases would add up to lines in the spectrum.
            turns = np.arange(len(bodies)) ** 2 * (5**0.5 - 1) / 2
            bodies *= np.exp(2j * np.pi * turns).astype(np.complex64)[:, None]
        rest = np.concatenate([bodies[:, -prefix:], bodies], axis=1).ravel()
        return np.concatenate([self._preamble, rest])
