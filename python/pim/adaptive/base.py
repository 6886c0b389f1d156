"""What the native and the reference AdaptiveDetector share: their interface."""

import copy
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ..channel import Statistics
from ..code import CodeBase, checked_code
from ..detector import checked_samples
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
        self._warn()
        return self._learner.statistics

    @property
    def snr_db(self) -> float | None:
        """The SNR that those statistics give.

        Where a lowest amplitude above zero hides the noise, reading either gives a warning.
        """
        self._warn()
        return self._learner.snr_db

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
        snr_db, doubt = self._learner.snr_db, " (in doubt)" if self._learner.doubt else ""
        learnt = "nothing learnt" if snr_db is None else f"learnt SNR {snr_db:.1f} dB{doubt}"
        return (
            f"<{type(self).__name__}: partition {self._code.partition}, {self.antennas} antennas, "
            f"memory {self.memory}, {learnt}>"
        )

    def _warn(self) -> None:
        if doubt := self._learner.doubt:
            warnings.warn(doubt, stacklevel=3)

    def _samples(self, y: ArrayLike) -> np.ndarray:
        return checked_samples(y, self._code, self.antennas)
