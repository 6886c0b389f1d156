"""A fallback detector, for a channel that moves away from what was learnt.

A model that knows each subcarrier's gain and direction is best on a static channel, and worse than
the paper's ML once the channel has moved. So after an alarm, a bank of Kalman filters on the
long-term statistics follows the channel, and decides each codeword for which

    its running eye closure - the model's < a margin.
"""

import numpy as np

from ...code import CodeBase
from ..estimation import learn_modes, towards_toeplitz, usable_codewords
from ..models import KalmanBank, RunningClosure, Track
from .schedule import Schedule

# All were set by judgement, on Clarke's model with Doppler periods of 60 to 3000 codewords.
_FIRST = 32  # codewords until its first statistics
_TRAINING = 32  # the last codewords of a window, which a new bank follows first
_RECENT = 128  # subcarriers in a running closure
# Soon after an alarm the model goes stale faster than its closure shows, so the margin favours the
# fallback. Once the model has lasted, it favours the model by as much.
_MARGIN = 0.1
_LASTING = 384  # codewords


class Fallback:
    """It learns from the whole memory, whatever the alarms. At rest, it only keeps a sample."""

    def __init__(self, code: CodeBase, schedule: Schedule) -> None:
        self._code, self._schedule = code, schedule
        self._window: np.ndarray | None = None  # that its next bank is to be learnt from
        self._bank: KalmanBank | None = None
        schedule.restart(_FIRST)
        self.rest()

    def rest(self) -> None:
        """Until the next alarm."""
        self._since_alarm: int | None = None  # codewords
        self._is_ahead = False
        self._forget_closures()

    def _forget_closures(self) -> None:
        self._closures = [RunningClosure(self._code, _RECENT) for _ in range(2)]

    @property
    def remaining(self) -> int:
        """Codewords until its next statistics are due."""
        return self._schedule.remaining

    @property
    def leader(self) -> KalmanBank | None:
        """Its bank, if that is ahead of the model."""
        return self._bank if self._is_ahead else None

    def on_alarm(self) -> None:
        self._since_alarm = 0
        self._learn()

    def _learn(self) -> None:
        """If it is at work, from any window that it has not used."""
        if self._since_alarm is None or self._window is None:
            return
        usable, self._window, self._bank = usable_codewords(self._window), None, None
        if len(usable):
            modes = towards_toeplitz(self._code, learn_modes(self._code, usable), usable)
            self._bank = KalmanBank(self._code, modes).advance(usable[-_TRAINING:]).bank

    def track(self, y: np.ndarray) -> Track | None:
        """What its bank makes of up to `remaining` codewords. This changes nothing."""
        return self._bank.track(y) if self._bank and self._since_alarm is not None else None

    def follow(
        self, y: np.ndarray, track: Track | None, places: np.ndarray, errors: np.ndarray | None
    ) -> np.ndarray:
        """Take in those codewords, given the model's square errors at some places.

        Returns whether the bank decides each.
        """
        ahead = np.array([self._is_ahead and track is not None])
        if track and errors is not None:
            ours, theirs = self._closures
            excess = ours(track.square_errors[..., places]) - theirs(errors)
            margins = np.where(places + self._since_alarm < _LASTING, _MARGIN, -_MARGIN)
            known = ~np.isnan(excess)  # elsewhere the last choice stands
            ahead, places = np.append(ahead, (excess < margins)[known]), places[known]
        self._bank, self._is_ahead = track.bank if track else self._bank, bool(ahead[-1])
        if self._since_alarm is not None:
            self._since_alarm += len(y)
        self._schedule.keep(y)
        if not self._schedule.remaining:
            self._window, self._bank = self._schedule.next_window(), None
            self._learn()
            if self._schedule.is_mature:  # or else the old bank would outlast the memory
                self._forget_closures()
        return ahead[places.searchsorted(np.arange(len(y)), "right").clip(max=len(ahead) - 1)]
