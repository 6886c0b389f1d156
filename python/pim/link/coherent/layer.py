"""What became of a burst's phase layer, and the measurements that can be made of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..decoding.payload import Decoded
from ..demod.carriers import Carriers
from ..format import framing
from ..format.layout import PREAMBLE_SYMBOLS, Layout
from ..format.phases import Cells, PhaseMap, phase_map
from ..sync.burst import Burst
from .attempts import Attempt, Attempts
from .tracking import true_cfo

# The header's correlation with its phases of format 3, over what its magnitudes allow. Other phases
# give about 0.15, and a channel that moves at 0.15 of the symbol rate still gives 0.6.
_PRESENT = 0.4


@dataclass(frozen=True, eq=False)
class PhaseLayer:
    """The attempt that passed the CRC, or else the best.

    Attributes:
        data: what the phases carry, or None if no attempt passed.
        quick: whether the first attempt did.
    """

    data: bytes | None
    quick: bool
    _first: bytes
    _plan: PhaseMap
    _cells: Cells
    _attempt: Attempt

    @property
    def bits(self) -> int:
        """How many coded bits the phases hold."""
        return len(self._attempt.llrs)

    def errors(self, sent: bytes | None = None) -> int | None:
        """How many of them were wrong before the decoder, if it is known what the phases carry.

        They are this attempt's. The quick one's estimate of the channel costs it about 1 dB.
        """
        if (known := self.data if sent is None else sent) is None:
            return None
        stream = self._plan.stream(self._cells, self._first, known)
        return int(np.count_nonzero(stream != (self._attempt.llrs < 0)))

    def constellation(self) -> tuple[np.ndarray, np.ndarray]:
        """The equalised symbols of the cells that carry bits, and their levels.

        With no noise, each is its level's amplitude times a point of its PSK.
        """
        combined, gains = self._attempt[:2]
        used = self._cells.bits.reshape(combined.shape) > 0
        amplitudes = abs(self._cells.carried[-len(combined) :])
        return (combined / gains)[used] / amplitudes[used], self._cells.levels[used.ravel()]


def _has_phases(cells: Cells, planes: np.ndarray) -> bool:
    """Whether a header has format 3's phases, by comparing each carrier with the preamble."""
    rows = slice(PREAMBLE_SYMBOLS - 1, PREAMBLE_SYMBOLS + 1)
    values = planes[rows, :, 0] + 1j * planes[rows, :, 1]
    before, after = values * cells.carried[rows, None].conj()
    products = np.einsum("nk,nk->k", after, before.conj())
    products /= abs(products) + np.median(abs(products[products != 0]))  # so that no tone decides
    return bool(abs(products.sum()) > _PRESENT * abs(products).sum())


def _levels(layout: Layout, base: Decoded) -> np.ndarray:
    """(symbols, carriers). No CRC covers the last codeword's padding, so that is redone."""
    grid, codewords = layout.resource_map(len(base.data)), base.levels.copy()
    assert grid.fec is not None
    size = layout.profile.code.bits
    bits = framing.payload_bits(base.data, len(codewords) * size, base.mark)
    codewords[-1:] = layout.ranking.encode(bits[None, -size:])
    return grid.fec.levels(codewords).reshape(grid.symbols, -1)


def phase_layer(
    layout: Layout,
    versions: Callable[[Cells], Iterable[tuple[Burst, Carriers]]],
    base: Decoded,
    thorough: bool,
) -> PhaseLayer | None:
    """Of a burst whose amplitudes have decoded; None if its phases carry nothing.

    Args:
        versions: gives the burst and its carriers, in each way that is worth a try.
        thorough: go on if the first attempt fails.
    """
    first, plan = base.data, phase_map(layout, len(base.data))
    if plan.code is None:
        return None
    cells = plan.cells(_levels(layout, base))

    def checked(attempt: Attempt, quick: bool = False) -> PhaseLayer:
        bits = attempt.information
        data = None if bits is None else plan.bytes_in(bits, first)
        return PhaseLayer(data, quick, first, plan, cells, attempt)

    best, most = None, 0.0
    for index, (burst, carriers) in enumerate(versions(cells)):
        attempts = Attempts(layout, plan, cells, carriers.planes, true_cfo(burst))
        layer = checked(attempts.quick(), index == 0)
        if layer.data is not None or not thorough:
            return layer
        if not base.mark and not _has_phases(cells, carriers.planes):
            continue
        best = best or layer
        for attempt in attempts.refined():
            if (layer := checked(attempt)).data is not None:
                return layer
            if attempt.held > most:
                best, most = layer, attempt.held
    return best
