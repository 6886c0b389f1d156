"""What the decoders of coded and uncoded payloads have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...adaptive import Modes
from ..demod.carriers import Carriers
from ..demod.costs import Costs
from ..format.layout import Layout


class Decoded(NamedTuple):
    """A payload that passed its CRC."""

    data: bytes
    reliability: float  # in nats
    corrected: int  # subcarriers
    levels: np.ndarray  # (B, K) of its codewords
    mark: int = 0  # on its CRC, if it is of a layered packet
    extra: bytes | None = None  # the second stream of a layered burst


class Payload(ABC):
    """Decodes the payloads of one length, in bytes."""

    def __init__(self, layout: Layout, length: int) -> None:
        self._layout, self._length = layout, length
        self._code, self._grid = layout.profile.code, layout.resource_map(length)

    @abstractmethod
    def decode(self, costs: Costs) -> Decoded | None:
        """One pass."""

    @abstractmethod
    def search(
        self, failed: list[Costs], carriers: Carriers, known: Modes | None
    ) -> Decoded | None:
        """Work harder, for a bounded time, on costs that failed: those of least entropy first.

        `known` has the statistics that the user gave, at this burst's SNR.
        """
