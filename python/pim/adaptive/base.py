"""What the native and the reference AdaptiveDetector share: their interface."""

import copy
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ..channel import Statistics
from ..code import CodeBase, checked_code
from ..detector import checked_samples
from .estimation import Estimate
from .tracking import Learner


class AdaptiveDetectorBase:
    """Decides codewords with no statistics given."""

    _Code: type[CodeBase]

    def __init__(self, code: CodeBase, antennas: int, memory: int = 4000) -> None:
        self._code = self._Code(checked_code(code).partition, code.amplitudes)
        self._learner = Learner(self._code, antennas, memory)
        self.antennas, self.memory = self._learner.antennas, self._learner.memory

    @property
    def statistics(self) -> Statistics | None:
        """The covariance (N, N) and noise powers (N,) learnt last; None before any signal."""
        return None if (found := self._estimate()) is None else found.statistics

    @property
    def snr_db(self) -> float | None:
        """The SNR that those statistics give.

        Where it cannot be told to within 1 dB, reading either gives a warning.
        """
        return None if (found := self._estimate()) is None else found.snr_db

    def learn(self, y: ArrayLike) -> None:
        """Learn from (B, K, N) samples, without deciding them."""
        self._learner.learn(self._samples(y))

    def detect(self, y: ArrayLike, learn: bool = True) -> np.ndarray:
        """(B, K, N) samples -> (B, K) uint8 levels. It learns from them too, unless told not to."""
        return self._learner.decide(self._samples(y), False, learn).levels

    def reliability(self, y: ArrayLike) -> np.ndarray:
        """(B, K, N) samples -> (B,) float32 nats, under the present model. It learns nothing."""
        return self._learner.decide(self._samples(y), True, False).reliability

    def __copy__(self) -> "AdaptiveDetectorBase":
        """One that goes on learning by itself."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        learnt = "nothing learnt"
        if found := self._learner.estimate:
            learnt = "SNR cannot be told" if found.warning else f"learnt SNR {found.snr_db:.1f} dB"
        return (
            f"<{type(self).__name__}: partition {self._code.partition}, {self.antennas} antennas, "
            f"memory {self.memory}, {learnt}>"
        )

    def _estimate(self) -> Estimate | None:
        if (found := self._learner.estimate) and found.warning:
            warnings.warn(found.warning, stacklevel=3)
        return found

    def _samples(self, y: ArrayLike) -> np.ndarray:
        return checked_samples(y, self._code, self.antennas)
