"""The adaptive detector as a block."""

import numpy as np
import pmt

from ...adaptive import Learner
from ...code import CodeBase, checked_code
from ..base import Arrays, Block, item, log
from ..settings import statistics_message

_SETTLED = 10  # models, the last of them from 512 codewords; earlier ones have too few to tell


class AdaptiveBlock(Block):
    """Decides codewords with no statistics given; see `AdaptiveDetector` for the parameters.

    Input: K·N complex samples an item, the antenna index fastest.

    Outputs: K levels an item; optionally the reliability, one float in nats.

    Message outputs, whenever it has learnt anew: `statistics` is a dictionary of covariance (N²
    values, row by row), noise_power (N values) and snr_db, which a detector's `config` port takes.
    `snr` is the pair (snr_db . value). In both, snr_db is NaN where it cannot be told to 1 dB.
    """

    _Code: type[CodeBase]

    def __init__(self, code: CodeBase, antennas: int, memory: int = 4000) -> None:
        code = self._Code(checked_code(code).partition, code.amplitudes)
        self._detector = Learner(code, antennas, memory)
        self._warned = False
        self._shape = code.length, self._detector.antennas
        super().__init__(
            "pim_adaptive_detector_cb",
            [item(np.complex64, code.length * self._detector.antennas)],
            [item(np.uint8, code.length), np.dtype(np.float32)],
            required_outputs=1,
        )
        for port in ("statistics", "snr"):
            self.message_port_register_out(pmt.intern(port))

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        detector, before = self._detector, self._detector.updates
        results = detector.decide(inputs[0].reshape(-1, *self._shape), len(outputs) > 1)
        for output, result in zip(outputs, results):
            output[...] = result
        if detector.updates != before:
            self._publish()

    def _publish(self) -> None:
        """The estimate takes longer than the learning, so it is made only for a connected port."""
        snr, statistics = ports = pmt.intern("snr"), pmt.intern("statistics")
        if all(pmt.is_null(self.message_subscribers(port)) for port in ports):
            return
        found = self._detector.estimate
        assert found is not None
        snr_db = np.nan if found.warning else found.snr_db
        self.message_port_pub(snr, pmt.cons(pmt.intern("snr_db"), pmt.to_pmt(snr_db)))
        if not pmt.is_null(self.message_subscribers(statistics)):
            self.message_port_pub(statistics, statistics_message(found.statistics, snr_db))
        if found.warning and not self._warned and self._detector.updates >= _SETTLED:
            self._warned = True
            log.warning("%s: %s", self.alias(), found.warning)
