"""Rations the decoder's work while nothing decodes."""

import math

_PATIENCE = 12  # bursts in a row that may fail after every attempt
_SPARING = 16  # from then on, one burst in this many gets them all
_BETTER = 1.5  # times their SNR, at which a burst gets them all in any case


class Effort:
    """Says which bursts are worth more than the quick attempts. Only their order has a say."""

    def __init__(self) -> None:
        self._failures, self._log_snr = 0, 0.0

    def is_due(self, snr: float, waiting: int = 0) -> bool:
        """For the next burst or, should that many fail first, for the one after them."""
        failures = self._failures + waiting * (self._failures >= _PATIENCE)
        if failures < _PATIENCE or failures % _SPARING == 0:
            return True
        return math.log(snr / _BETTER) > self._log_snr

    def note(self, snr: float, decoded: bool) -> None:
        self._failures = 0 if decoded else self._failures + 1
        if not decoded:
            self._log_snr += (math.log(snr) - self._log_snr) / min(self._failures, _PATIENCE)
