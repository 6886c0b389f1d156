"""Running error rates."""

import threading

import numpy as np

from .._common import checks
from ..code import CodeBase, checked_code, count_errors, nearest_levels
from .base import Arrays, Block, item


class error_counter(Block):
    """Compares the codewords that were detected with those that were sent.

    Inputs: K complex amplitudes an item, from the mapper; K levels an item, from the detector.

    Outputs, all optional: the symbol, bit and codeword error rates so far, one float a codeword.

    Message input `reset`: any message starts the count again.

    Args:
        memory: the rates cover this many of the latest codewords. None is all of them.
    """

    def __init__(self, code: CodeBase, memory: int | None = None) -> None:
        self._code = checked_code(code)
        self._memory = 0 if memory is None else checks.integer("memory", memory, 1, 10**6)
        inputs = [item(np.complex64, code.length), item(np.uint8, code.length)]
        super().__init__(
            "pim_error_counter", inputs, [np.dtype(np.float32)] * 3, required_outputs=0
        )
        self._per_codeword = np.array([code.length, code.bits, 1])
        self._lock = threading.Lock()
        self.reset()
        self._listen("reset", lambda message: self.reset())

    def reset(self) -> None:
        """Start the count again."""
        with self._lock:
            self._errors, self._codewords = np.zeros(3, np.int64), 0
            self._latest = np.zeros((self._memory, 3), np.int64)

    def codewords(self) -> int:
        """How many codewords the rates cover."""
        return self._codewords

    def rates(self) -> tuple[float, ...]:
        """The symbol, bit and codeword error rates so far."""
        with self._lock:
            return tuple((self._errors / (self._per_codeword * max(self._codewords, 1))).tolist())

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        errors = count_errors(self._code, nearest_levels(self._code, inputs[0]), inputs[1])
        with self._lock:
            if self._memory:
                history = np.concatenate([self._latest, errors])
                errors, self._latest = errors - history[: len(errors)], history[len(errors) :]
            totals = self._errors + errors.cumsum(axis=0)
            seen = (self._codewords + np.arange(1, len(errors) + 1)).clip(1, self._memory or None)
            self._errors, self._codewords = totals[-1], int(seen[-1])
        for output, total, size in zip(outputs, totals.T, self._per_codeword):
            output[...] = total / (size * seen)
