"""The attempts at one burst, from the cheapest and likeliest to the slowest. The CRC ends them."""

import contextlib
import functools
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ...adaptive import Modes
from ...channel import eigenmodes
from ..coherent.layer import PhaseLayer
from ..conditioning.dc import with_settled_dc
from ..conditioning.restoring import restored
from ..demod import coherence
from ..demod.carriers import Carriers, demodulate, total_powers
from ..demod.combining import Energies, along_modes, combine, square_law_suffices
from ..demod.costs import Costs, em_costs, gaussian_costs
from ..demod.snr import sent_energies
from ..format.layout import Layout
from ..interference.beamforming import Beam, beams
from ..interference.filtering import Filtered, filtered
from ..interference.per_tone import equalised
from ..interference.powers import Interference, Powers, measure_interference
from ..interference.steady_powers import steady_powers
from ..sync import monitor
from ..sync.acquisition import Acquisition
from ..sync.burst import Burst, Header
from ..sync.whitened_acquisition import resynchronized
from .coded import CodedPayload
from .payload import Decoded, Payload
from .uncoded import UncodedPayload

LIST_SIZE = 64
# Of the entropy, what restoring a burst that still fails must leave at most to be believed. It is
# empirical: taking out a tone that is not there lowers the entropy a little too.
_CLEARLY = 0.7


class Depth(IntEnum):
    """How far the attempts go."""

    QUICK = 0  # by the Gaussian demapper and, if the channel moves, by one step of the EM fit
    HYPOTHESES = 1  # every coherence hypothesis, by the EM fit
    SEARCH = 2  # iterative demapping or list decoding too


class Reception(NamedTuple):
    """What became of a burst: the attempt that passed the CRC, or else that of least entropy."""

    burst: Burst  # as that attempt had conditioned it
    decoded: Decoded | None
    costs: Costs | None  # None if the burst was cut short
    depth: Depth  # that it took to pass, or that was tried
    phases: PhaseLayer | None = None  # if its amplitudes passed, and its phases carry anything
    notice: str | None = None  # for the user, if it is a layered packet of another profile
    filtered: Filtered | None = None  # its carriers, if that attempt rejected interference
    interference: Powers | None = None  # measured, if it passed and there were signs of any
    carriers: Carriers | None = None  # of `burst`, kept for the phases of a layered profile


class _Attempts:
    """Those at one version of a burst's samples."""

    def __init__(self, decoder: "Decoder", burst: Burst) -> None:
        self._layout, self._burst, header = decoder.acquisition.layout, burst, burst.header
        self._acquisition = decoder.acquisition
        self._grid = self._layout.resource_map(header.length)
        self._payload, self._known = decoder.payload(header), decoder.known_modes(header)
        self._static = coherence.static(self._grid)
        self._failed: list[Costs] = []
        self._carriers: Carriers
        self._mrc: Energies
        self._filtered: Filtered | None = None
        self._kept: Carriers | None = None
        self.doppler = 0.0  # as a share of the symbol rate, if the quick attempts saw any

    def _try(self, costs: Costs, depth: Depth) -> Reception:
        found = self._burst, self._payload.decode(costs), costs, depth
        return Reception(*found, filtered=self._filtered, carriers=self._kept)

    def _fit(self, energies: Energies, window: coherence.Coherence) -> Reception:
        self._failed.append(em_costs(self._layout, self._grid, energies, window))
        return self._try(self._failed[-1], Depth.HYPOTHESES)

    def _doppler_in(self, energies: Energies) -> float:
        """Another signal that comes and goes would pass for movement."""
        first = self._layout.known_symbols
        return 0 if self._burst.interfered else lib.doppler_shift(energies.values, first)

    def quick(self, depth: Depth) -> Iterator[Reception]:
        layout, burst, grid, static = self._layout, self._burst, self._grid, self._static
        suffices, carriers = square_law_suffices(layout, burst.header), None
        if suffices and not layout.profile.phase_bits:
            energies = Energies(total_powers(layout, burst), burst.header.noise.antennas)
        else:
            energies = combine(layout, carriers := demodulate(layout, burst), coherence.QUICK)
        self._kept = carriers if layout.profile.phase_bits else None
        self.doppler = self._doppler_in(energies)
        if self.doppler:
            yield self._try(em_costs(layout, grid, energies, coherence.QUICK), depth)
        if suffices:
            yield self._try(gaussian_costs(layout, grid, energies, static), depth)
        self._carriers = carriers or demodulate(layout, burst)
        self._mrc = combine(layout, self._carriers, static)
        yield self._try(gaussian_costs(layout, grid, self._mrc, static), depth)
        # A large array's total power hardly fades, but its direction turns away from a static one.
        self.doppler = self.doppler or self._doppler_in(self._mrc)

    def steady(self) -> Reception:
        """In place of `quick`, for a burst that has a background."""
        layout, burst, grid = self._layout, self._burst, self._grid
        assert burst.background is not None
        found = equalised(layout, burst)
        self._kept = found.combined
        energies = combine(layout, self._kept, coherence.INCOHERENT)
        reception = self._try(gaussian_costs(layout, grid, energies, self._static), Depth.QUICK)
        if reception.decoded:
            sent = sent_energies(layout, grid, reception.decoded.levels, grid.symbols)
            with contextlib.suppress(np.linalg.LinAlgError):
                return reception._replace(
                    interference=steady_powers(layout, burst.background, found, sent)
                )
        return reception

    def static(self) -> Reception:
        return self._fit(self._mrc, self._static)

    def shows_interference(self) -> bool:
        return monitor.shows_interference(self._layout, self._burst, self._carriers)

    def beamformed(self) -> Iterator[Reception]:
        """The later attempts get the carriers as the best beam has whitened them."""
        with contextlib.suppress(np.linalg.LinAlgError):  # of samples that overflow
            yield from self._beams()

    def _beams(self) -> Iterator[Reception]:
        if not self._burst.whitened:
            self._burst = resynchronized(self._acquisition, self._burst)
        self._filtered = filtered(self._layout, self._burst)
        values, found = self._filtered.values, list[Beam]()
        for beam in beams(self._layout, self._burst, values):
            found.append(beam)
            yield self._try(beam.costs, Depth.HYPOTHESES)
        if found:
            costs, noise = min(found, key=lambda beam: _entropy(beam.costs))
            white, known = noise.whiten(values).transpose(1, 2, 0), self._grid.known
            power = np.mean(abs(white[: len(known)].swapaxes(1, 2)[known == 0]) ** 2)
            self._carriers = Carriers.of(white / np.sqrt(power), white.shape[1])
            self._failed.append(costs)

    def moving(self) -> Iterator[Reception]:
        if not self._failed:
            return
        layout, carriers, incoherent = self._layout, self._carriers, coherence.INCOHERENT
        for window in coherence.moving(self.doppler):
            yield self._fit(combine(layout, carriers, window), window)
        if carriers.antennas > 1:
            yield self._fit(combine(layout, carriers, incoherent), incoherent)
        if self._known is not None and self._filtered is None:
            weighed = along_modes(carriers, self._known)
            yield self._fit(combine(layout, weighed, incoherent), incoherent)

    def best(self, depth: Depth) -> Reception:
        """That of least entropy, which is searched further if the depth allows."""
        ranked, decoded = sorted(self._failed, key=_entropy), None
        if not ranked:
            return Reception(self._burst, None, None, depth)
        if depth is Depth.SEARCH:
            decoded = self._payload.search(
                ranked, self._carriers, None if self._filtered else self._known
            )
        return Reception(self._burst, decoded, ranked[0], depth, filtered=self._filtered)


def _entropy(costs: Costs | None) -> float:
    return np.inf if costs is None or costs.entropy is None else costs.entropy


@functools.lru_cache(16)
def _payload(layout: Layout, length: int, list_size: int) -> Payload:
    if layout.version == 2:
        return CodedPayload(layout, length)
    return UncodedPayload(layout, length, list_size)


class Decoder:
    """Decodes bursts, on any thread. It keeps nothing from one packet to the next.

    Args:
        shape: (N, N), the covariance over the noise at any scale, if it is known.
    """

    def __init__(self, acquisition: Acquisition, shape: np.ndarray | None, list_size: int) -> None:
        self.acquisition, self._list_size = acquisition, list_size
        self._modes = None if shape is None else eigenmodes(shape)

    def known_modes(self, header: Header) -> Modes | None:
        """Gains change, so the given statistics are scaled to this packet's SNR."""
        if self._modes is None:
            return None
        (values, vectors), snr = self._modes, header.snr
        return Modes(np.ones(len(values)), vectors.astype(complex), values * snr / values.mean())

    def payload(self, header: Header) -> Payload:
        return _payload(self.acquisition.layout, header.length, self._list_size)

    def _receptions(self, burst: Burst, depth: Depth) -> Iterator[Reception]:
        """The last is the best of those that failed."""
        if burst.background:
            yield _Attempts(self, burst).steady()
        plain = _Attempts(self, burst)
        yield from plain.quick(Depth.QUICK)
        if depth is Depth.QUICK:
            return
        rejecting = _Attempts(self, burst)
        if burst.interfered:
            yield from rejecting.beamformed()
        yield plain.static()
        if plain.doppler:  # far likelier than a tone or a step of gain, and quicker to try
            yield from plain.moving()
        versions = [plain]
        if (clean := restored(self.acquisition, burst)) is not None:
            versions.insert(0, _Attempts(self, clean))
            yield from versions[0].quick(Depth.HYPOTHESES)
            yield versions[0].static()
        failures = []
        for version in (*versions, rejecting):
            if version is rejecting and not burst.interfered and plain.shows_interference():
                yield from rejecting.beamformed()
            if not (version is plain and plain.doppler):
                yield from version.moving()
            failures.append(version.best(depth))
            yield failures[-1]
        other = min(failures, key=lambda each: _entropy(each.costs))
        usual = failures[-2]
        yield other if _entropy(other.costs) < _CLEARLY * _entropy(usual.costs) else usual

    def decode(self, burst: Burst, depth: Depth = Depth.SEARCH) -> Reception:
        """Wild samples overflow on the way, so its caller turns NumPy's warnings off."""
        if burst.samples is None:
            return Reception(burst, None, None, depth)
        layout = self.acquisition.layout
        settled = with_settled_dc(layout, burst)
        for reception in self._receptions(settled, depth):
            if (decoded := reception.decoded) is not None:
                if reception.interference:
                    return reception
                found = interference_in(layout, settled, reception, decoded.levels)
                return reception._replace(interference=found) if found else reception
        return reception


def interference_in(
    layout: Layout, burst: Burst, reception: Reception, levels: np.ndarray | None
) -> Interference | None:
    """What a burst met, given its (B, K) levels if they are known; None if it shows no sign of any.

    In fast fading its own carriers leak into each other, which looks like interference but is none.
    """
    static = reception.costs is not None and reception.costs.coherence.forgetting == 1
    if not (
        reception.filtered
        or reception.burst.restored
        or (static and burst.interfered)
        or (
            static
            and monitor.noise_is_correlated(burst.header)
            and monitor.is_static(layout, burst)
        )
    ):
        return None
    burst = reception.burst if reception.filtered else burst
    grid = layout.resource_map(burst.header.length)
    sent = sent_energies(layout, grid, levels, grid.symbols)
    with contextlib.suppress(np.linalg.LinAlgError):
        return measure_interference(layout, burst, sent)
    return None
