"""From a burst to its codewords' samples, as the paper's detectors take them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, lib
from . import framing, known
from .acquisition import Acquisition, Symbols
from .conditioning import conditioned, with_settled_dc
from .finder import Burst
from .layout import layout_of
from .payload import Decoded
from .profile import Profile
from .views import MOVING_VIEWS, Costs, assess, still_view

_NO_DOUBT = 0.003  # nats a carrier, under which no other view is tried
_CLEARLY = 0.7  # of the doubt, that taking out a tone or a step must leave at most
_ITERATIONS = 30
_CHANGED = 3.5  # standard deviations from the noise so far, at which a gain has changed
_NOISE_MEMORY = 200_000  # samples


def packet_in(
    profile: Profile, length: int, levels: np.ndarray, parity: np.ndarray | None
) -> Decoded | None:
    """A detector's (B, K) uint8 levels, corrected by the parity's ratios, if they pass the CRC."""
    layout = layout_of(profile)
    protection, changed = layout.plan(length).protection, 0
    needed = levels[: framing.codewords_for(profile.code, length)]
    data = framing.payload_in(layout.ranking, needed, length)
    if data is None and protection is not None and parity is not None:
        heard = protection.ratios_of(levels, parity)
        levels, changed, _ = protection.decide(protection.correct(heard, _ITERATIONS), heard)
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
    found: Burst  # that it was made of, with samples that last until the next is asked for
    parity: np.ndarray | None  # (bits, parity carriers) log-likelihood ratios
    place: known.Place | None
    values: np.ndarray  # (symbols, carriers, N) from the preamble on, scaled as the codewords are
    snrs: np.ndarray  # (N,) linear


def _surest(acquisition: Acquisition, burst: Burst) -> tuple[Symbols, Costs]:
    layout, symbols = acquisition.layout, burst.symbols(acquisition)
    plan = layout.plan(burst.header.length)
    best = assess(layout, plan, symbols, still_view(plan))
    if best.doubt > _NO_DOUBT:
        moving = (assess(layout, plan, symbols, view) for view in MOVING_VIEWS[:2])
        best = min(best, *moving, key=lambda costs: costs.doubt)
    return symbols, best


class NoiseLevels:
    """Each antenna's noise, averaged over the bursts since it last changed.

    Were each burst scaled by its own estimate, a still channel would seem to turn between bursts.
    """

    def __init__(self, antennas: int) -> None:
        self._powers, self._counts = np.ones(antennas), np.zeros(antennas)

    def update(self, powers: np.ndarray, count: float) -> np.ndarray:
        """(N,), given one more estimate from so many samples."""
        doubt = np.sqrt(1 / count + 1 / (self._counts + 1e-9))
        same = abs(np.log(powers / self._powers)) < _CHANGED * doubt
        self._counts = np.where(same, self._counts.clip(0, _NOISE_MEMORY), 0) + count
        share = count / self._counts
        self._powers = (1 - share) * self._powers + share * powers
        return self._powers


def _noise(powers: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """(N,) of (carriers, N) powers, given how likely each carrier is to be empty."""
    found = empty @ powers / empty.sum()
    # As in the header, single precision shows no noise further under the signal than 50 dB.
    return np.where(found > 0, np.maximum(found, 1e-5 * powers.mean(axis=0)), 1)


def align(acquisition: Acquisition, found: Burst, levels: NoiseLevels) -> Aligned:
    """Of a whole burst. No level is decided: their probabilities only show where the noise is."""
    layout, burst = acquisition.layout, with_settled_dc(acquisition.layout, found)
    symbols, costs = _surest(acquisition, burst)
    if costs.doubt > _NO_DOUBT and (mended := conditioned(acquisition, burst)) is not None:
        other = _surest(acquisition, mended)
        if other[1].doubt < _CLEARLY * costs.doubt:
            burst, (symbols, costs) = mended, other
    header, profile = burst.header.with_every_antenna(), layout.profile
    if header.antennas > symbols.antennas:
        symbols = burst._replace(header=header).symbols(acquisition)
    plan, code, y = layout.plan(header.length), profile.code, symbols.values()

    beliefs = plan.priors * np.exp(-costs.table.clip(0, 40)) + np.float32(1e-30)
    beliefs /= beliefs.sum(axis=1, keepdims=True)
    empty = np.append(plan.opening == 0, beliefs[:, 0] * (layout.energies[0] == 0))
    powers = y.real**2 + y.imag**2
    unit = header.noise.astype(float) + 1e-37  # that the symbols are in
    noise = levels.update(_noise(powers, empty) * unit, float(empty.sum())) / unit
    noise = noise.astype(np.float32)
    y *= 1 / np.sqrt(noise)
    snrs = (powers.mean(axis=0) / noise - 1).clip(1e-3)

    amplitudes = (code.amplitudes.astype(np.float32) @ beliefs).take(plan.places)
    sent = parity = None
    if (place := known.recognise(code, header.length, amplitudes)) is not None:
        payload = known.known_payload(code, header.length, place)
        sent = framing.payload_levels(code, payload, len(plan.places))
    if plan.protection is not None:
        parity = plan.protection.of_parity(lib.label_llrs(costs.table, plan.priors))
    result = SynchronizedBurst(
        y[plan.opening.size :].take(plan.places, axis=0),
        header.length,
        burst.position(profile),
        10 * float(np.log10(np.average(snrs, weights=noise * unit))),
        burst.frequency_offset(profile),
        sent,
        profile,
        parity,
    )
    return Aligned(result, found, parity, place, y.reshape(-1, profile.carriers, y.shape[1]), snrs)
