"""The measurements that the causes are judged on, from excerpts of the whole stream."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...link import Profile, layout_of
from ..survey import Survey
from .inputs import examine_inputs
from .interferers import Others, find_others
from .preambles import Preamble, measure_preamble
from .samples import Floor, Tone, clipped_shares, find_tone, measure_floor
from .sensitivity import loses_packets
from .trial import Trial, search

# All are set by judgement.
_MOST_HEADERS = 64  # that are read in an excerpt
_PREAMBLES = 48  # that are measured in all, unless that leaves an excerpt less than a group
_GROUP = 3  # consecutive bursts, at least, that are judged together: one alone may be in a fade
_NO_SNR = 0.1  # that an input's header shows while it is dead


class Outcome(NamedTuple):
    """How the receiver did, on the whole stream."""

    decoded: int
    lost: int  # after a header
    notices: list[str]
    missed: int = 0  # without a header, as far as that is known


class Weakest(NamedTuple):
    """The bursts that would be the lost ones, if the SNR decided. Their headers are pooled."""

    snrs: np.ndarray  # (N,) linear
    working: np.ndarray  # (N,): the inputs that were neither dead nor late
    length: int  # in bytes
    coherence: float  # of the noise across the working inputs, as in a `Sounding`
    steps: float  # these two as in a `Preamble`
    noise_rise: float


def _preambles(trial: Trial, floor: Floor, most: int) -> list[Preamble]:
    """Of an even sample of the bursts that a trial found."""
    if not (count := len(trial.bursts)):
        return []
    chosen = np.linspace(0, count - 1, min(most, count)).astype(int)
    return [measure_preamble(trial, trial.bursts[i], floor) for i in chosen]


def _grouped(by_excerpt: list[list[Preamble]]) -> list[list[Preamble]]:
    """Excerpts may lie far apart, so a group joins several only if it must."""
    joined: list[list[Preamble]] = []
    for preambles in filter(None, by_excerpt):
        if joined and len(joined[-1]) < _GROUP:
            preambles = joined.pop() + preambles
        joined.append(preambles)
    if len(joined) > 1 and len(joined[-1]) < _GROUP:
        joined[-2:] = [joined[-2] + joined[-1]]
    return [
        [each[i] for i in members]
        for each in joined
        for members in np.array_split(np.arange(len(each)), max(len(each) // _GROUP, 1))
    ]


class Evidence:
    """Measurements, and no judgement.

    Attributes:
        clipped: (N,), each input's greatest share of clipped samples in an excerpt.
        tone: the one with the greatest share of an excerpt's power.
        ends_in_burst: whether a header was read whose payload lies past the stream's end.
        groups: the state of the inputs, a few bursts at a time.
        others: the other signals in each excerpt that can tell them from ours.
    """

    def __init__(self, survey: Survey, profile: Profile, offset: float, outcome: Outcome) -> None:
        self.survey, self.outcome, self.layout = survey, outcome, layout_of(profile)
        self.clipped, tones = np.zeros(survey.antennas), list[Tone]()
        found: list[list[Preamble]] = []
        others: list[Others] = []
        excerpts, self.ends_in_burst = survey.excerpts(), False
        most = max(_PREAMBLES // max(len(excerpts), 1), _GROUP)
        for start, samples in excerpts:
            trial = search(samples, survey.rate, profile, offset, _MOST_HEADERS)
            searched = trial.bursts[-1].end if len(trial.bursts) == _MOST_HEADERS else None
            # An excerpt may begin inside a payload, where a header can appear by chance.
            trial = trial._replace(bursts=[b for b in trial.bursts if b.header.is_certain])
            tones += filter(None, [tone := find_tone(trial)])
            if tone is None or tone.share < 0.9:  # a carrier alone piles up at its own magnitude
                self.clipped = np.maximum(self.clipped, clipped_shares(samples))
            found.append(_preambles(trial, floor := measure_floor(samples), most))
            spare = others[-1].spare if others else None
            others.append(find_others(trial, floor.step, searched, spare))
            left = (survey.length - start) * profile.sample_rate / survey.rate
            self.ends_in_burst |= any(b.end > left + profile.symbol_length for b in trial.bursts)
        if not any(found) and (outcome.decoded or outcome.lost):  # bursts may outlast an excerpt
            trial = search(survey.loudest, survey.rate, profile, offset)
            found = [_preambles(trial, floor := measure_floor(survey.loudest), _PREAMBLES)]
            others = [find_others(trial, floor.step, max((b.end for b in trial.bursts), default=0))]
        # An excerpt with no header may be the middle of one of our bursts.
        self.others = [each for each in others if each.bursts] or others
        self.tone, self._members = max(tones, default=None), _grouped(found)
        self._preambles = [each for members in self._members for each in members]
        self.groups = [examine_inputs(self.layout, members) for members in self._members]

    @property
    def _lost_share(self) -> float:
        return self.outcome.lost / max(self.outcome.lost + self.outcome.decoded, 1)

    @cached_property
    def weakest(self) -> Weakest | None:
        """None if no header was read."""
        if not self._preambles:
            return None
        snrs = np.array([each.burst.header.snrs() for each in self._preambles])
        order = np.argsort(snrs.sum(axis=1))[: max(int(self._lost_share * len(snrs)), 1)]
        faulty = np.repeat(
            [group.dead | group.late for group in self.groups], list(map(len, self._members)), 0
        )
        ever_dead = np.any([self.survey.stuck > 0, *(group.dead for group in self.groups)], axis=0)
        faulty |= ever_dead & (snrs < _NO_SNR)
        working = faulty[order].mean(axis=0) < 0.5
        chosen = [self._preambles[i] for i in order]
        soundings = filter(None, (each.sounding(self.layout, working) for each in chosen))
        return Weakest(
            snrs[order].mean(axis=0),
            working,
            max(each.burst.header.length for each in chosen),
            float(np.median([each.coherence for each in soundings] or [0])),
            float(np.median([each.steps for each in chosen])),
            float(np.median([each.noise_rise for each in chosen])),
        )

    def would_lose(self, snrs: np.ndarray) -> bool:
        """Whether (N,) SNRs alone would lose about as many packets as were lost."""
        if not (self.outcome.lost and self.weakest):
            return False
        return loses_packets(self.layout.profile, self.weakest.length, snrs, self._lost_share)

    @cached_property
    def lacks_snr(self) -> bool:
        """Whether the SNR would lose them, even if every input did as well as the working ones."""
        if not (self.weakest and (working := self.weakest.working).any()):
            return False
        snrs = self.weakest.snrs
        return self.would_lose(np.where(working, snrs, snrs[working].mean()))
