"""The bits that stand for a level."""

from fractions import Fraction

import numpy as np


class Labels:
    """The Gray labels of L levels. Parity uses as many of the levels as a power of two allows."""

    def __init__(self, levels: int) -> None:
        self.bits, self.parity_bits = (levels - 1).bit_length(), levels.bit_length() - 1
        self.of_level = np.arange(levels, dtype=np.uint8) ^ np.arange(levels, dtype=np.uint8) >> 1
        # The highest level whose label ends in those bits; but level 0 for zeros.
        self.parity_levels = np.zeros(2**self.parity_bits, np.uint8)
        for level, label in enumerate(self.of_level.tolist()):
            if ending := label % len(self.parity_levels):
                self.parity_levels[ending] = level

    def overhead(self, code_rate: float) -> Fraction:
        """Carriers of parity for each one of payload."""
        rate = Fraction(code_rate).limit_denominator(1000)
        return (1 - rate) / rate * self.bits / self.parity_bits
