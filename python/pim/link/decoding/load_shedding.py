"""Load shedding: while nothing decodes, most bursts get only the cheaper attempts."""

import math

from .decoder import Depth

# These bound the time that a bad minute takes, and are not tuned for the error rate: where half of
# all packets fail, 12 in a row do so once in 4096 times.
_PATIENCE = 12  # bursts in a row that may fail after every attempt
_SPARING = 16  # from then on, one burst in this many gets them all
_BETTER = 1.5  # times their SNR, at which a burst gets them all in any case


class LoadShedder:
    """Says how deep to decode each burst. Only the order of the bursts has a say, and no clock.

    Args:
        least: the depth that every burst gets.
    """

    def __init__(self, least: Depth) -> None:
        self._least, self._failures, self._log_snr = least, 0, 0.0

    def depth(self, snr: float, waiting: int = 0) -> Depth:
        """For the next burst or, should that many fail first, for the one after them."""
        failures = self._failures + waiting * (self._failures >= _PATIENCE)
        if failures < _PATIENCE or failures % _SPARING == 0:
            return Depth.SEARCH
        return Depth.SEARCH if math.log(snr / _BETTER) > self._log_snr else self._least

    def note(self, snr: float, decoded: bool) -> None:
        self._failures = 0 if decoded else self._failures + 1
        if not decoded:
            self._log_snr += (math.log(snr) - self._log_snr) / min(self._failures, _PATIENCE)
