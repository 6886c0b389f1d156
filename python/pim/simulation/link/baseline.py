"""What a profile is compared with: pilot-aided QAM, and the outage limit.

Trial for trial, both meet the channel that the profile's packet met, at the same net rate.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from ...link import SAMPLE_RMS, layout_of
from .air import Air, impairments_of
from .packets import PacketPoint, PacketResult, Trial
from .qam import Design, designs, qam_link

_RADIOS = "frequency_offset phase_noise clock_offset tone gains iq_gain iq_phase dc bits".split()
_HIGHEST_SNR = 1e6  # that the QAM receiver is told, which keeps its sums within single precision


@dataclass(frozen=True)
class ComparedResult(PacketResult):
    """`scheme` is pim, qam or outage. `modulation` is what QAM did best with, and else empty."""

    scheme: str
    modulation: str = ""


@dataclass(frozen=True, eq=False)
class _Compared(PacketPoint):
    """The profile's own packets."""

    def _row(self, trials: int, lost: int, scheme: str, modulation: str = "") -> list[PacketResult]:
        [row] = super().results(trials, np.array([lost]))
        return [ComparedResult(**vars(row), scheme=scheme, modulation=modulation)]

    def results(self, trials: int, sums: np.ndarray) -> list[PacketResult]:
        return self._row(trials, self.errors(sums), "pim")


@dataclass(frozen=True, eq=False)
class _Informed(_Compared):
    """One that is told the channel's paths."""

    def _bare_air(self, trial: Trial) -> Air:
        """The trial's paths, with no noise and with ideal radios."""
        ideal = impairments_of({}, 1)
        impairments = self.impairments | {name: ideal[name] for name in _RADIOS}
        return self._air(trial.number, trial.seed, [0], impairments=impairments, noise_power=0)

    def _impulse_responses(self, trial: Trial, whole_burst: bool) -> np.ndarray:
        """(times, taps, N): one from the burst's start, or one for each symbol if they fit."""
        symbol, span = self.profile.symbol_length, self._bare_air(trial).tail + 1
        step = -(-span // symbol) * symbol
        times = -(-self._samples // step) if whole_burst else 1
        start = trial.lead + symbol // 2
        impulses = np.zeros((1, start + times * step), np.complex64)
        impulses[0, start::step] = 1
        return self._bare_air(trial)(impulses)[start:].reshape(times, step, -1)[:, :span]


@dataclass(frozen=True, eq=False)
class OutagePoint(_Informed):
    """Counts the channels on which no code could carry the packet, though it knew the channel:

        Σ log₂(1 + SNR ‖h[s, k]‖²) < the packet's bits,

    over all symbols s and carriers k of the burst. The power is even over them, and radios' faults
    and interference between carriers are left out.
    """

    def digest(self, *more: object) -> str:
        return super().digest("outage", *more)

    def _bits(self, trial: Trial) -> float:
        profile = self.profile
        taps = self._impulse_responses(trial, whole_burst=self.doppler > 0)
        length = -(-taps.shape[1] // profile.fft_length)
        bins = layout_of(profile).carriers * length
        gains = (abs(fft.fft(taps, length * profile.fft_length, axis=1)[:, bins]) ** 2).sum(axis=2)
        cells = self._samples // profile.symbol_length * profile.carriers
        return cells * float(np.log2(1 + 10 ** (self.snr_db / 10) * gains.astype(float)).mean())

    def count(self, first: int, count: int) -> np.ndarray:
        trials = map(self._trial, range(first, first + count))
        return np.array([sum(self._bits(each) < 8 * self.size for each in trials)], np.int64)

    def results(self, trials: int, sums: np.ndarray) -> list[PacketResult]:
        return self._row(trials, self.errors(sums), "outage")


@dataclass(frozen=True, eq=False)
class QamPoint(_Informed):
    """Sends each packet in every design of `qam.designs`, and reports the one that loses fewest.

    The receiver is told the timing, both offsets, the noise power and whether the channel moves.
    """

    @property
    def _moves(self) -> bool:
        return bool(self.doppler or self.impairments["phase_noise"])

    @property
    def _designs(self) -> list[Design]:
        symbols = (
            self._samples // self.profile.symbol_length - layout_of(self.profile).known_symbols
        )
        return designs(symbols * self.profile.carriers, self.size, self._moves)

    @property
    def sums_shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return (len(self._designs),)

    def digest(self, *more: object) -> str:
        return super().digest("qam", self._designs, *more)

    def largest_chunk(self) -> int:
        return max(super().largest_chunk() // len(self._designs), 1)

    def _delay(self, trial: Trial) -> int:
        """On which a prefix's span is centred to leave the least power out, and then evenly."""
        powers = (abs(self._impulse_responses(trial, False)[0]) ** 2).sum(axis=1, dtype=float)
        taps, half = np.arange(len(powers)), self.profile.cyclic_prefix / 2
        apart = abs(taps[:, None] - taps)
        return int((((apart - half).clip(0) + 1e-9 * apart**2) @ powers).argmin())

    def _noise(self) -> np.ndarray:
        """(1 or N,) on a carrier, with what Clarke's Doppler and phase noise leak between them."""
        profile, radios = self.profile, self.impairments
        seconds = profile.fft_length / profile.sample_rate
        leaked = (np.pi * self.doppler * seconds) ** 2 / 6 + np.pi * radios[
            "phase_noise"
        ] * seconds / 3
        share = 10 ** (-self.snr_db / 10) + leaked + 1 / _HIGHEST_SNR
        gains = abs(np.atleast_1d(radios["gains"])) ** 2
        return SAMPLE_RMS**2 / profile.carriers * share * np.where(gains > 0, gains, np.inf)

    def _carriers(self, heard: np.ndarray, start: int) -> np.ndarray:
        """(symbols, N, carriers) with noise of unit power, of a burst whose paths centre there."""
        profile, carriers = self.profile, layout_of(self.profile).carriers
        sent = start + profile.cyclic_prefix + np.arange(0, self._samples, profile.symbol_length)
        bodies = sent * (1 + 1e-6 * self.impairments["clock_offset"])
        windows = np.rint(bodies - profile.cyclic_prefix / 2).astype(int)
        times = windows[:, None] + np.arange(profile.fft_length)
        offset = np.exp(-2j * np.pi * self._offset / profile.sample_rate * times)
        samples = heard.take(times, axis=0, mode="clip")
        if np.any(self.impairments["dc"]):
            samples -= heard.mean(axis=0)
        samples *= offset.astype(np.complex64)[..., None]
        values = fft.fft(samples, axis=1, norm="forward")[:, carriers].swapaxes(1, 2)
        early = np.exp(2j * np.pi * np.outer(bodies - windows, carriers) / profile.fft_length)
        scales = (self._noise() ** -0.5).astype(np.float32)[:, None]
        return np.ascontiguousarray(values * early.astype(np.complex64)[:, None] * scales)

    def _losses(self, trial: Trial) -> list[bool]:
        start, losses = trial.lead + self._delay(trial), []
        for design in self._designs:
            link = qam_link(layout_of(self.profile), design)
            air = self._air(trial.number, trial.seed, [self._offset])
            heard = air(np.pad(link.burst(trial.payload), (trial.lead, air.tail))[None])
            with np.errstate(all="ignore"):
                losses.append(
                    not link.delivers(trial.payload, self._carriers(heard, start), self._moves)
                )
        return losses

    def count(self, first: int, count: int) -> np.ndarray:
        trials = map(self._trial, range(first, first + count))
        return np.sum([self._losses(each) for each in trials], axis=0, dtype=np.int64)

    def errors(self, sums: np.ndarray) -> int:
        return int(sums.min())

    def results(self, trials: int, sums: np.ndarray) -> list[PacketResult]:
        return self._row(trials, self.errors(sums), "qam", str(self._designs[sums.argmin()]))


def with_baselines(points: list[PacketPoint]) -> list[PacketPoint]:
    """Those points, then QAM's, then the outage limit's."""

    def settings(point: PacketPoint) -> dict[str, Any]:
        return {each.name: getattr(point, each.name) for each in dataclasses.fields(point)}

    return [
        kind(**settings(each)) for kind in (_Compared, QamPoint, OutagePoint) for each in points
    ]
