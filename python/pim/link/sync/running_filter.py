"""The whitened search's prediction-error filter, which is trained as the stream goes by.

A large array's filter has no delays, so it cannot notch a narrow signal. Nor does any transmitter
dominate one of its antennas. There the filter starts from the principal components, and the
strongest few of those get a filter of their own, which has delays.
"""

import functools

import numpy as np

from ..format.profile import Profile
from ..interference import prediction
from ..interference.prediction import Background

# In symbols. With 640 samples, a filter of 64 taps loses 10% of the SINR to its own errors (Reed,
# Mallett and Brennan's rule), and a longer memory would be slower to null a burst that has just
# begun.
TRAINING = 4
# Both were set by judgement.
_STRONGEST = 4
_BASIS_LIFETIME = 64  # symbols; a preamble across a change of the components may be missed


class RunningFilter:
    """It takes symbols as *spans*: (lead + symbol length, N) samples, which begin that early.

    Attributes:
        trained: the first symbol of its latest training, or None.
    """

    def __init__(self, profile: Profile, antennas: int) -> None:
        self._antennas, self._samples = antennas, TRAINING * profile.symbol_length
        self._order = prediction.order_for(profile, antennas)
        self.lead = self._order or prediction.order_for(profile, _STRONGEST)
        self.trained: int | None = None
        self._sums: dict[int, np.ndarray] = {}  # the covariances of recent symbols, by their number
        self._basis: np.ndarray | None = None
        self._turned = 0  # the first symbol that the basis was taken from
        self._all: Background
        self._strongest: Background

    def train(self, spans: dict[int, np.ndarray], first: int, is_calm: bool) -> None:
        """On the symbols from that one on. Only while the air is calm may the basis change."""
        self.trained, numbers, order = first, range(first, first + TRAINING), self._order
        self._sums = {
            at: self._sums[at]
            if at in self._sums
            else prediction.covariance(spans[at][self.lead - order :], order)
            for at in numbers
        }
        mean = functools.reduce(np.add, self._sums.values()) * np.float32(1 / TRAINING)
        if not order:
            if self._basis is None or (is_calm and first >= self._turned + _BASIS_LIFETIME):
                self._basis, self._turned = np.linalg.eigh(mean)[1][:, ::-1].conj(), first
            each = (prediction.covariance(self._principal(spans[at]), self.lead) for at in numbers)
            self._strongest = Background(np.mean(list(each), axis=0), _STRONGEST, self._samples)
        self._all = Background(mean, self._antennas, self._samples, basis=self._basis)

    def __call__(self, span: np.ndarray) -> np.ndarray:
        """(symbol length, N): its prediction errors."""
        white = self._all.whiten(span[self.lead - self._order :])
        if self._basis is not None:
            white[:, :_STRONGEST] = self._strongest.whiten(self._principal(span))
        return white

    def _principal(self, span: np.ndarray) -> np.ndarray:
        assert self._basis is not None
        return span @ self._basis[:, :_STRONGEST]
