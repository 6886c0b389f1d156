"""Transmitters and an interferer on the air together, as `channel` and `simulate` emulate them."""

import difflib
import hashlib
import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common import checks, counted
from ...channel import (
    Clock,
    Inputs,
    Interference,
    Mixer,
    MultipathChannel,
    Oscillator,
    Source,
    Stream,
    at_unit_power,
    from_db,
    mean_power,
    paths_of,
    white_noise,
)
from ...link import golden_step
from ..scenario import Scenario

# Single precision holds 144 dB, so that a signal further down is lost in the rounding.
_LOUDEST_INTERFERER_DB = 120
# `MultipathChannel`'s keywords and their defaults, less those that the scenario or the sweep sets.
IMPAIRMENTS = {
    name: parameter.default
    for name, parameter in inspect.signature(MultipathChannel).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
    and name not in ("rician_factor", "line_of_sight", "responses", "sample_rate", "doppler")
}
# The radios take these. All other impairments are of the paths, and go to `paths_of` as they are.
_OF_INPUTS = "gains", "iq_gain", "iq_phase", "dc", "bits"
_OF_RADIOS = "frequency_offset", "phase_noise", "clock_offset", "tone", "tone_frequency"


class Transmitter(NamedTuple):
    frequency_offset: float  # in Hz
    position: int | None = None  # of a measured channel; None is one that no other source has


def impairments_of(keywords: dict[str, Any], signal_power: float) -> dict[str, Any]:
    """What `Air` takes, from some of `MultipathChannel`'s keywords and the defaults of the rest."""
    for name in keywords:
        if name not in IMPAIRMENTS:
            close = difflib.get_close_matches(name, [*IMPAIRMENTS, "interferer_db", "transmitters"])
            hint = f"did you mean {close[0]}?" if close else f"it takes {', '.join(IMPAIRMENTS)}"
            raise TypeError(f"the channel has no keyword {name!r}; {hint}")
    found = {**IMPAIRMENTS, **keywords}
    # These two come last in released tables and checkpoints.
    gains, tone = found.pop("gains"), checks.numeric("tone_power", found.pop("tone_power"))
    return {**found, "gains": gains, "tone": tone / signal_power}


def _seed_of(seed: int, name: object) -> int:
    """Unrelated to `seed`, to the seeds beside it, and to those of other names."""
    return int.from_bytes(hashlib.shake_128(repr((seed, name)).encode()).digest(8), "big")


def _positions(wanted: Sequence[int | None], count: int) -> list[int]:
    """Each None becomes a free position, at golden-ratio steps from the first source's."""
    given = [checks.integer("position", p, 0, count - 1) for p in wanted if p is not None]
    if len(set(given)) + wanted.count(None) > count:
        raise ValueError(
            f"the channel was measured at {counted(count, 'position')}, and each of "
            f"{len(wanted)} sources needs its own; give more positions, or fewer sources"
        )
    first, step = wanted[0] or 0, golden_step(count)
    free = (p for turn in range(count) if (p := (first + turn * step) % count) not in given)
    return [next(free) if position is None else position for position in wanted]


def _propagation(
    scenario: Scenario, positions: Sequence[int | None], impairments: dict[str, Any]
) -> list[dict[str, Any]]:
    """Each source's arguments of `paths_of`, for a mean power gain of 1."""
    paths = {name: v for name, v in impairments.items() if name not in _OF_RADIOS + _OF_INPUTS}
    if scenario.responses is not None:
        return [
            {"covariance": None, "responses": at_unit_power(scenario.responses[position]), **paths}
            for position in _positions(positions, scenario.positions)
        ]
    assert scenario.scattering is not None
    model = {
        "covariance": scenario.scattering / (mean_power(scenario.scattering) or 1),
        "rician_factor": scenario.rician_factor,
        "line_of_sight": scenario.line_of_sight,
        **paths,
    }
    return [model] * len(positions)


class Air:
    """Each source has its own draw of the scenario's multipath, or its own measured position.

    The array's noise, clock and phase noise are common to all. One transmitter alone gives the
    samples of a `MultipathChannel` with the same seed, and no source's draw depends on the others.

    Args:
        interferer_db: of white Gaussian noise from one more source, over `signal_power`.
        signal_power, noise_power: in a sample.
        impairments: `MultipathChannel`'s other arguments, with `tone` over `signal_power`.
    """

    def __init__(
        self,
        scenario: Scenario,
        transmitters: Sequence[Transmitter],
        interferer_db: float | None,
        *,
        signal_power: float,
        noise_power: float,
        sample_rate: float,
        doppler: float,
        impairments: dict[str, Any],
        seed: int,
    ) -> None:
        seed, self._transmitters = checks.seed(seed), len(transmitters)
        seeds = [seed, *(_seed_of(seed, index) for index in range(1, len(transmitters)))]
        self._interferer, self._sent = None, 0
        if interferer_db is not None:
            checks.number("interferer (in dB)", interferer_db, -200, _LOUDEST_INTERFERER_DB)
            power = signal_power * from_db("interferer", interferer_db)
            self._interferer = white_noise(1, power, _seed_of(seed, "interferer's samples"))
            transmitters = [*transmitters, Transmitter(0.0)]
            seeds.append(_seed_of(seed, "interferer's paths"))

        offsets, positions = zip(*transmitters)
        sources = [
            Source(
                paths_of(seed=own, sample_rate=sample_rate, doppler=doppler, **way),
                Oscillator(offset, impairments["phase_noise"], sample_rate, seed),
                Stream(),
            )
            for own, offset, way in zip(
                seeds, offsets, _propagation(scenario, positions, impairments)
            )
        ]
        count = self.antennas = sources[0].paths.antennas
        tone = signal_power * impairments["tone"], impairments["tone_frequency"]
        inputs = (impairments[name] for name in _OF_INPUTS)
        self._mixer = Mixer(
            sources,
            Clock(impairments["clock_offset"]),
            Interference(count, noise_power, *tone, sample_rate, seed),
            Inputs(count, *inputs),
        )

    @property
    def tail(self) -> int:
        """Samples that must follow the last one sent, to let its echoes out."""
        return self._mixer.tail

    def __call__(self, sent: np.ndarray) -> np.ndarray:
        """(transmitters, T) -> (about T, N) complex64. Each call goes on where the last ended."""
        sent, length = sent.astype(np.complex64, copy=False), sent.shape[1]
        if self._interferer:
            noise = self._interferer(np.zeros((length, 1), np.complex64), self._sent)
            sent = np.concatenate([sent, noise.reshape(1, length)])
        self._sent += length
        return self._mixer(sent)

    def flush(self) -> np.ndarray:
        """Let the transmitters' last echoes out. The interferer goes on to the end."""
        return self(np.zeros((self._transmitters, self.tail)))
