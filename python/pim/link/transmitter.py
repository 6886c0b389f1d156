"""Packets to bursts of samples."""

import functools
from typing import Any

import numpy as np
from scipy import fft

from .._common import checks, lib, limits
from .format import framing, phases
from .format.layout import PREAMBLE_SYMBOLS, Layout, layout_of
from .format.profile import DC_GAP, SAMPLE_RMS, Profile, checked_profile

# Selected mapping: each symbol takes the first of so many sets of phases that keeps its
# peak-to-average power ratio within 9 dB. Both values are part of what released profiles send.
_PEAK_TO_AVERAGE = 10**0.9
_PHASE_TRIES = 24
_HIGHEST_PEAK = 0.99  # of a layered burst, whose phases are not free to keep its peaks low


def _checked_bytes(name: str, given: bytes | np.ndarray) -> memoryview:
    try:
        view = memoryview(given)  # type: ignore[arg-type]
    except TypeError:
        raise TypeError(f"{name} must be bytes, not {type(given).__name__}") from None
    if view.itemsize != 1:
        raise TypeError(f"{name} must be bytes, or an array of uint8")
    return view


def checked_payload(payload: bytes | np.ndarray) -> bytes:
    """1 to 4096 bytes."""
    view = _checked_bytes("a packet", payload)
    if not 1 <= view.nbytes <= framing.LONGEST_PACKET:
        raise ValueError(
            f"a packet has 1 to {framing.LONGEST_PACKET} bytes, not {view.nbytes}; split "
            "longer data"
        )
    return view.tobytes()


def carrier_levels(layout: Layout, data: bytes, mark: int = 0) -> np.ndarray:
    """(symbols, carriers): the levels of a packet's payload."""
    grid = layout.resource_map(len(data))
    codewords = framing.payload_levels(layout.profile.code, data, len(grid.places), mark)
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
    return phases.rotations(symbols) if version > 1 else np.ones(symbols, np.complex64)


def _symbols(layout: Layout, values: np.ndarray) -> np.ndarray:
    """The samples of (symbols, carriers) values. A symbol that would clip is scaled down."""
    profile = layout.profile
    bins = np.zeros((len(values), 2 * profile.fft_length), np.complex64)
    bins[:, layout.carriers] = values * np.float32(SAMPLE_RMS / np.sqrt(profile.carriers))
    waves = fft.ifft(bins, norm="forward", overwrite_x=True)  # with the peaks between the samples
    bodies = waves[:, ::2] / (abs(waves).max(axis=1, keepdims=True) / _HIGHEST_PEAK).clip(1)
    return np.hstack([bodies[:, -profile.cyclic_prefix :], bodies]).ravel()


class PacketTransmitter:
    """Turns packets into OFDM bursts, with an RMS of 0.25 and no sample over full scale.

    >>> from gnuradio import pim
    >>> profile = pim.load_profile("4")
    >>> burst = PacketTransmitter(profile)(b"hello")
    >>> [packet.data for packet in pim.PacketReceiver(profile, antennas=1)(burst[:, None])]
    [b'hello']

    A layered profile spreads a packet over the amplitudes and the phases, or sends two streams:

    >>> profile = pim.load_profile("layered-8")
    >>> burst = PacketTransmitter(profile)(b"for all", extra=b"for arrays")
    >>> [(each.data, each.extra) for each in pim.PacketReceiver(profile, 1)(burst[:, None])]
    [(b'for all', b'for arrays')]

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

    def extra_capacity(self, length: int) -> int:
        """The most bytes of `extra` beside a payload of that many; 0 with no phase layer."""
        length = checks.integer("length", length, 1, framing.LONGEST_PACKET)
        return phases.capacity(self._layout, length)

    def _checked_extra(self, extra: bytes | np.ndarray, length: int) -> bytes:
        if self._layout.profile.phase_bits is None:
            raise ValueError("extra needs a layered profile, such as layered-8")
        view, most = _checked_bytes("extra", extra), self.extra_capacity(length)
        if view.nbytes > most:
            raise ValueError(
                f"a payload of {length} bytes has room for {most} of extra, not {view.nbytes}; "
                "send less extra, or a longer payload"
            )
        return view.tobytes()

    def _layered(self, first: bytes, more: bytes, mark: int) -> np.ndarray:
        """With `first` on the amplitudes, and `more` on the phases."""
        layout, plan = self._layout, phases.phase_map(self._layout, len(first))
        cells = plan.cells(carrier_levels(layout, first, mark))
        values = plan.values(cells, 1 - 2 * plan.stream(cells, first, more).astype(np.float32))
        return np.concatenate([self._preamble, _symbols(layout, values[PREAMBLE_SYMBOLS:])])

    def __call__(
        self, payload: bytes | np.ndarray, *, extra: bytes | np.ndarray | None = None
    ) -> np.ndarray:
        """1 to 4096 bytes -> (samples,) complex64.

        With `extra`, the payload goes on the amplitudes alone, where a receiver of the base profile
        reads it too. The phases then carry those bytes: up to `extra_capacity(len(payload))`.
        """
        data, layout = checked_payload(payload), self._layout
        if extra is not None:
            return self._layered(data, self._checked_extra(extra, len(data)), 0)
        if (mark := framing.mark_of(layout.profile)) is not None:
            cut = phases.on_amplitudes(layout, len(data))
            return self._layered(
                data[:cut], data[cut:], mark | framing.CONTINUED * (cut < len(data))
            )
        # The header's two amplitudes follow those of the payload's levels.
        is_on = layout.resource_map(len(data)).known[PREAMBLE_SYMBOLS:] > 0
        header = is_on.view(np.uint8) + np.uint8(len(layout.energies))
        levels = np.concatenate([header, carrier_levels(layout, data)])
        return self._burst(self._preamble, levels, self._amplitudes)
