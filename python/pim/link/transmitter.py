"""Packets to bursts of samples."""

import functools
from typing import Any

import numpy as np

from .._common import checks, lib, limits
from .format import framing
from .format.layout import PREAMBLE_SYMBOLS, Layout, layout_of
from .format.profile import DC_GAP, SAMPLE_RMS, Profile, checked_profile

# Selected mapping: each symbol takes the first of so many sets of phases that keeps its
# peak-to-average power ratio within 9 dB. Both values are part of what released profiles send.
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


def carrier_levels(layout: Layout, data: bytes) -> np.ndarray:
    """(symbols, carriers): the levels of a packet's payload."""
    grid = layout.resource_map(len(data))
    codewords = framing.payload_levels(layout.profile.code, data, len(grid.places))
    if grid.fec is not None:
        return grid.fec.levels(codewords).reshape(grid.symbols, -1)
    levels = np.empty((grid.symbols, layout.profile.carriers), np.uint8)
    levels.ravel()[grid.places] = codewords
    return levels


@functools.lru_cache(16)
def _kernel(layout: Layout) -> Any:
    profile = layout.profile
    return lib.Synthesis(profile.fft_length, profile.cyclic_prefix, profile.carriers, DC_GAP)


@functools.lru_cache(16)
def _rotations(symbols: int, version: int) -> np.ndarray:
    """Symbols that share their phases add up to lines in the spectrum, as format 1's do."""
    step = (5**0.5 - 1) / 2 if version > 1 else 0
    return np.exp(2j * np.pi * step * np.arange(symbols) ** 2).astype(np.complex64)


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
        scale = SAMPLE_RMS / np.sqrt(profile.carriers)
        self._phases = (scale * np.exp(1j * np.pi * scrambled)).astype(np.complex64)
        self._amplitudes = np.sqrt(np.append(layout.energies, np.array([0, 2], np.float32)))

        bins = np.zeros(profile.fft_length, complex)
        bins[layout.carriers] = scale * layout.preamble
        body, prefix = np.fft.ifft(bins, norm="forward"), PREAMBLE_SYMBOLS * profile.cyclic_prefix
        lead = self._lead_in(checks.integer("lead_in", lead_in, 0, limits.LEAD_IN_SAMPLES))
        self._preamble = np.concatenate([lead, body[-prefix:], body, body]).astype(np.complex64)

    def __repr__(self) -> str:
        return f"<PacketTransmitter of {self._layout.profile}>"

    def _burst(self, lead: np.ndarray, levels: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        layout, limit = self._layout, _PEAK_TO_AVERAGE * SAMPLE_RMS**2
        rotations = _rotations(len(levels), layout.version)
        return _kernel(layout).burst(lead, levels, amplitudes, rotations, self._phases, limit)

    def _lead_in(self, count: int) -> np.ndarray:
        """Symbols with no prefix, each unlike the last, so that nothing repeats."""
        profile = self._layout.profile
        shape = -(-count // profile.fft_length), profile.carriers
        signs = np.random.default_rng(1).integers(0, 2, shape, np.uint8)
        symbols = self._burst(np.empty(0, np.complex64), signs, np.array([-1, 1], np.float32))
        bodies = symbols.reshape(-1, profile.symbol_length)[:, profile.cyclic_prefix :]
        return bodies.ravel()[:count]

    def __call__(self, payload: bytes | np.ndarray) -> np.ndarray:
        """1 to 4096 bytes -> (samples,) complex64."""
        data, layout = checked_payload(payload), self._layout
        # The header's two amplitudes follow those of the payload's levels.
        is_on = layout.resource_map(len(data)).known[PREAMBLE_SYMBOLS:] > 0
        header = is_on.view(np.uint8) + np.uint8(len(layout.energies))
        levels = np.concatenate([header, carrier_levels(layout, data)])
        return self._burst(self._preamble, levels, self._amplitudes)
