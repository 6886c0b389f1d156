"""From a burst to its codewords' samples, as the paper's detectors take them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks, lib
from ..decoding.decoder import Reception
from ..decoding.payload import Decoded
from ..demod.carriers import demodulate
from ..demod.costs import em_costs, posteriors
from ..format import framing, test_packets
from ..format.layout import Layout, layout_of
from ..format.profile import Profile
from ..noise import TINY, Noise
from .statistics import NoiseTracker

_ITERATIONS = 30  # of min-sum, as in the receiver


def packet_in(
    profile: Profile, length: int, levels: np.ndarray, parity: np.ndarray | None
) -> Decoded | None:
    """A detector's (B, K) uint8 levels, corrected by the parity's LLRs, if they pass the CRC."""
    layout = layout_of(profile)
    fec, changed = layout.resource_map(length).fec, 0
    needed = levels[: framing.codewords_for(profile.code, length)]
    data = framing.payload_in(layout.ranking, needed, length)
    if data is None and fec is not None and parity is not None:
        channel = fec.llrs_of(levels, parity)
        levels, changed, _ = fec.decide(fec.decode(channel, _ITERATIONS), channel)
        data = framing.payload_in(layout.ranking, levels, length)
    return None if data is None else Decoded(data, np.nan, changed)


@dataclass(frozen=True, eq=False)
class SynchronizedBurst:
    """One burst's PIM codewords.

    Attributes:
        codewords: (B, K, N) complex64, with noise of unit power at each antenna.
        length: of the packet, in bytes.
        position, snr_db, frequency_offset: as in a received packet.
        sent: (B, K) levels, if it is a test packet; or else None.
    """

    codewords: np.ndarray = field(repr=False)
    length: int
    position: int
    snr_db: float
    frequency_offset: float
    sent: np.ndarray | None = field(repr=False)
    _profile: Profile = field(repr=False)
    _parity: np.ndarray | None = field(repr=False)

    def decode(self, levels: ArrayLike) -> bytes | None:
        """The packet in a detector's (B, K) levels, or None if it fails the CRC.

        With a coded profile, the burst's parity corrects them first.
        """
        count, length, _ = self.codewords.shape
        given = checks.shaped("levels", levels, codewords=count, subcarriers=length)
        given = checks.digits("levels", given, len(self._profile.code.partition))
        decoded = packet_in(self._profile, self.length, given, self._parity)
        return decoded and decoded.data


class Aligned(NamedTuple):
    """A burst for its user, and what else was found out about it."""

    burst: SynchronizedBurst
    data: bytes | None  # what the receiver's own decoder made of it
    parity: np.ndarray | None  # (bits, parity carriers) LLRs
    place: test_packets.Place | None
    values: np.ndarray  # (symbols, carriers, N) from the preamble on, scaled as the codewords are
    snrs: np.ndarray  # (N,) linear


def _noise(powers: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """(N,) of (carriers, N) powers, given how likely each carrier is to be empty."""
    found = empty @ powers / empty.sum()
    # As in the header, single precision shows no noise further under the signal than 50 dB.
    return np.where(found > 0, np.maximum(found, 1e-5 * powers.mean(axis=0)), 1)


def align(layout: Layout, reception: Reception, tracker: NoiseTracker) -> Aligned:
    """Of a whole burst. The levels' probabilities only show where the noise is."""
    (burst, decoded, costs, _), profile = reception, layout.profile
    header, code = burst.header, profile.code
    grid = layout.resource_map(header.length)
    assert costs is not None
    if costs.entropy is None:
        costs = em_costs(layout, grid, costs.energies, costs.coherence)
    beliefs = posteriors(costs.table, grid.priors)
    values = demodulate(layout, burst, Noise.of(header.noise.powers)).values()
    y = values.reshape(-1, values.shape[-1])

    empty = np.append(grid.known == 0, beliefs[:, 0] * (layout.energies[0] == 0))
    powers, unit = y.real**2 + y.imag**2, header.noise.powers.astype(float) + TINY
    noise = tracker.update(_noise(powers, empty) * unit, float(empty.sum()))
    y *= (noise.gains * np.sqrt(unit)).astype(np.float32)
    snrs = (powers.mean(axis=0) * unit / noise.powers - 1).clip(1e-3)

    amplitudes = (code.amplitudes.astype(np.float32) @ beliefs).take(grid.places)
    sent = parity = None
    if (place := test_packets.recognise(code, header.length, amplitudes)) is not None:
        payload = test_packets.known_payload(code, header.length, place)
        sent = framing.payload_levels(code, payload, len(grid.places))
    if grid.fec is not None:
        parity = grid.fec.parity_llrs(lib.label_llrs(costs.table, grid.priors))
    result = SynchronizedBurst(
        y[grid.known.size :].take(grid.places, axis=0),
        header.length,
        burst.position(profile),
        10 * float(np.log10(np.average(snrs, weights=noise.powers))),
        burst.frequency_offset(profile),
        sent,
        profile,
        parity,
    )
    return Aligned(result, decoded and decoded.data, parity, place, values, snrs)
