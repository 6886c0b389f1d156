"""From a burst to its codewords' samples, as the paper's detectors take them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks, lib
from ..coherent.layer import PhaseLayer
from ..decoding.decoder import Reception, interference_in
from ..decoding.layers import joined
from ..decoding.payload import Decoded
from ..demod.carriers import demodulate
from ..demod.costs import em_costs, posteriors
from ..demod.snr import measure, sent_energies
from ..format import framing, test_packets
from ..format.layout import Layout, layout_of
from ..format.profile import Profile
from ..interference.powers import Interference
from ..noise import TINY, Noise
from ..reports import antenna_powers, header_figures
from ..sync.burst import Burst
from .statistics import NoiseTracker

_ITERATIONS = 30  # of min-sum, as in the receiver
# In nats a carrier. Under it only about one decision in 50 is wrong. Above it, the carriers that
# are decided to be empty would be those whose noise happened to be low.
_RELIABLE = 0.05
_MATTERS = 1.5  # the SNR over the SINR; under that, the estimates of the two may differ by chance
_LARGEST_ERROR_DB = 0.5  # the standard error of an SNR that is within 1 dB 19 times in 20


def packet_in(
    profile: Profile,
    length: int,
    levels: np.ndarray,
    parity: np.ndarray | None,
    on_phases: bytes | None = None,
) -> Decoded | None:
    """A detector's (B, K) uint8 levels, corrected by the parity's LLRs, if they pass the CRC.

    `on_phases` is what the receiver found there: the rest of a layered packet, or a second stream.
    """
    layout = layout_of(profile)
    fec, changed = layout.resource_map(length).fec, 0
    needed = levels[: framing.codewords_for(profile.code, length)]
    found = framing.marked_payload_in(layout.ranking, needed, length)
    if found is None and fec is not None and parity is not None:
        channel = fec.llrs_of(levels, parity)
        levels, changed, _ = fec.decide(fec.decode(channel, _ITERATIONS), channel)
        found = framing.marked_payload_in(layout.ranking, levels, length)
    if found is None or (data := joined(profile, *found, on_phases)) is None:
        return None
    return Decoded(data, np.nan, changed, levels, found[1], None if found[1] else on_phases)


@dataclass(frozen=True, eq=False)
class SynchronizedBurst:
    """One burst's PIM codewords.

    Attributes:
        codewords: (B, K, N) complex64, with noise of unit power at each antenna. Interference has
            been whitened, which nulls its directions.
        length: of the packet, in bytes; of a layered one, the part that its amplitudes carry.
        position, frequency_offset, sinr_db: as in a received packet.
        snr_db: likewise, or NaN if the bursts so far are too weak to tell it within 1 dB.
        power_dbfs, antenna_snr_db: likewise, with NaN for what cannot be told. The second is (N,).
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
    _on_phases: bytes | None = field(default=None, repr=False)
    sinr_db: float = np.nan
    power_dbfs: float = np.nan
    antenna_snr_db: np.ndarray = field(default_factory=lambda: np.empty(0, np.float32), repr=False)

    def decode(self, levels: ArrayLike) -> bytes | None:
        """The packet in a detector's (B, K) levels, or None if it fails the CRC.

        With a coded profile, the burst's parity corrects them first. With a layered one, the rest
        of the packet is what the receiver itself found on the phases.
        """
        count, length, _ = self.codewords.shape
        given = checks.shaped("levels", levels, codewords=count, subcarriers=length)
        given = checks.digits("levels", given, len(self._profile.code.partition))
        decoded = packet_in(self._profile, self.length, given, self._parity, self._on_phases)
        return decoded and decoded.data


class Aligned(NamedTuple):
    """A burst for its user, and what else was found out about it."""

    burst: SynchronizedBurst
    data: bytes | None  # what the receiver's own decoder made of it
    parity: np.ndarray | None  # (bits, parity carriers) LLRs
    place: test_packets.Place | None
    values: np.ndarray  # (symbols, carriers, N) from the preamble on, scaled as the codewords are
    snrs: np.ndarray  # (N,) linear
    phases: PhaseLayer | None = None  # if its amplitudes passed, and its phases carry anything
    interference: Interference | None = None  # if it matters


def _snr_db(signal: np.ndarray, noise: np.ndarray, cells: np.ndarray) -> float:
    """Of (N,) powers, whose noise is the mean of so many cells; NaN if that leaves it open.

    The signal is the total power less the noise, so the noise's error counts (1 + 1/SNR) times.
    """
    snr, error = signal.sum() / noise.sum(), np.sqrt((noise**2 / cells).sum()) / noise.sum()
    known = snr > 0 and 10 / np.log(10) * error * (1 + 1 / snr) < _LARGEST_ERROR_DB
    return 10 * float(np.log10(snr)) if known else np.nan


def align(layout: Layout, reception: Reception, tracker: NoiseTracker) -> Aligned:
    """Of a whole burst. What is known of its levels only shows where the noise is."""
    (burst, decoded, costs), profile, phases = reception[:3], layout.profile, reception.phases
    header, code = burst.header, profile.code
    grid = layout.resource_map(header.length)
    assert costs is not None
    if costs.entropy is None:
        costs = em_costs(layout, grid, costs.energies, costs.coherence)
    beliefs = posteriors(costs.table, grid.priors)
    amplitudes = (code.amplitudes.astype(np.float32) @ beliefs).take(grid.places)
    sent = parity = None
    if (place := test_packets.recognise(code, header.length, amplitudes)) is not None:
        payload = test_packets.known_payload(code, header.length, place)
        # Of a packet that failed, the likeliest mark is that of the profile's long packets.
        own = framing.mark_of(profile)
        mark = decoded.mark if decoded else own | framing.CONTINUED if own else 0
        sent = framing.payload_levels(code, payload, len(grid.places), mark)
    if grid.fec is not None:
        parity = grid.fec.parity_llrs(lib.label_llrs(costs.table, grid.priors))
    levels = decoded.levels if decoded else sent
    if levels is None and (costs.entropy or 0) < _RELIABLE:
        levels = beliefs.argmax(axis=1).take(grid.places)

    met = reception.interference
    if not isinstance(met, Interference):
        met = interference_in(layout, burst, reception, levels)
    met = met if met and met.snr > _MATTERS * met.sinr else None
    if met and not burst.restored:
        values, snrs = met.carriers().values(), met.signal / met.noise
        snr_db = 10 * float(np.log10(met.snr)) if levels is not None else np.nan
    else:
        values, snrs, snr_db = _in_white_noise(layout, burst, levels, tracker)
    powers = antenna_powers(profile, header, reception.interference or met)
    power = powers.power_dbfs() if decoded else header_figures(layout, burst).power_dbfs
    result = SynchronizedBurst(
        values[len(grid.known) :].reshape(-1, len(snrs)).take(grid.places, axis=0),
        header.length,
        burst.position(profile),
        snr_db,
        burst.frequency_offset(profile),
        sent,
        profile,
        parity,
        phases.data if phases else None,
        10 * float(np.log10(met.sinr)) if met else snr_db,
        np.nan if power is None else power,
        np.array(powers.snr_db(), np.float32),
    )
    return Aligned(result, decoded and decoded.data, parity, place, values, snrs, phases, met)


def _in_white_noise(
    layout: Layout, burst: Burst, levels: np.ndarray | None, tracker: NoiseTracker
) -> tuple[np.ndarray, np.ndarray, float]:
    """The carriers' values at unit noise power, each antenna's SNR, and the burst's in dB."""
    header, grid = burst.header, layout.resource_map(burst.header.length)
    carriers = demodulate(layout, burst, Noise.of(header.noise.powers))
    energies = sent_energies(layout, grid, levels, grid.symbols)
    found, unit = measure(layout, burst, carriers, energies), header.noise.powers + TINY
    noise = tracker.update(np.where(found.noise > 0, found.noise, 1) * unit, found.cells)
    # The signal's estimate took off this burst's own noise, and the tracked one is better.
    excess = (found.noise * unit - noise.powers) / energies[energies > 0].mean()
    signal, values = found.signal * unit + excess, carriers.values()
    values *= (noise.gains * np.sqrt(unit)).astype(np.float32)
    return values, (signal / noise.powers).clip(1e-3), _snr_db(signal, noise.powers, tracker.cells)
