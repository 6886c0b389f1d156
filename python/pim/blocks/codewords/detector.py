"""The detector as a block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...code import CodeBase, checked_code
from ...detector import EngineBase
from ..base import Arrays, item
from ..settings import Covariance, Tunable, statistics_arguments


class DetectorBlock(Tunable):
    """Decides codewords from the channel's statistics; see `Detector` for the parameters.

    Input: K·N complex samples an item, the antenna index fastest.

    Outputs: K levels an item; optionally the reliability, one float in nats; and after that,
    optionally, the K metrics.

    Message input `config`: a dictionary with any of method, covariance, noise_power and
    interference.

    `covariance` may be the name of a statistics file, which may then supply the noise power too.
    """

    _Engine: type[EngineBase]
    # At 64 antennas and 20 MHz this lasts 8 ms, which rides out a thread that is woken late.
    _QUEUE_BYTES = 2**25

    def __init__(
        self,
        code: CodeBase,
        covariance: Covariance,
        noise_power: ArrayLike | None = None,
        method: str = "ml",
        threads: int = 1,
        *,
        interference: ArrayLike | None = None,
    ) -> None:
        self._code, self._threads = checked_code(code), threads
        length = self._subcarriers = code.length
        matrix, noise_power = statistics_arguments(covariance, noise_power, length)
        self._antennas = matrix.shape[-1]
        super().__init__(
            "pim_detector_cb",
            [item(np.complex64, length * self._antennas)],
            [item(np.uint8, length), np.dtype(np.float32), item(np.float32, length)],
            required_outputs=1,
        )
        self._tune(
            covariance=matrix, noise_power=noise_power, method=method, interference=interference
        )

    def set_method(self, method: str) -> None:
        """Change the method."""
        self._change(method=method)

    def set_covariance(self, covariance: Covariance) -> None:
        """Change the covariance, but not the number of antennas."""
        self._change(covariance=covariance)

    def set_noise_power(self, noise_power: ArrayLike) -> None:
        """Change the noise power."""
        self._change(noise_power=noise_power)

    def set_interference(self, interference: ArrayLike | None) -> None:
        """Change the interference's covariance. None, or zeros, is no interference."""
        self._change(interference=interference)

    def _build(self, **settings: Any) -> EngineBase:
        return self._Engine(self._code, threads=self._threads, **settings)

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        y = inputs[0].reshape(-1, self._subcarriers, self._antennas)
        results = self._engine.decide(y, reliability=len(outputs) > 1, metrics=len(outputs) > 2)
        for output, result in zip(outputs, results):
            output[...] = result
