"""OFDM symbols to codewords."""

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks, limits
from ...code import CarrierMap, CodeBase
from ..base import Arrays, ExpandingBlock, item


class codeword_extractor_cc(ExpandingBlock):
    """Takes codewords off OFDM symbols: the inverse of `mapper_bc` with the same parameters.

    Input: fft_length·N complex samples an item, the antenna index fastest. With `separate_ports`,
    N ports of fft_length samples an item, as N of GNU Radio's FFT blocks give them.

    Output: K·N complex samples an item, for a detector. A tag on the first port moves to its
    symbol's first codeword.
    """

    def __init__(
        self,
        code: CodeBase,
        antennas: int,
        fft_length: int,
        carriers: ArrayLike | None = None,
        interleaved: bool = False,
        shift: bool = True,
        separate_ports: bool = False,
    ) -> None:
        self._carrier_map = CarrierMap(code, fft_length, carriers, interleaved, shift)
        antennas = checks.integer("antennas", antennas, 1, limits.ANTENNAS)
        ports = antennas if separate_ports else 1
        self._symbol_shape = int(fft_length), antennas // ports
        super().__init__(
            "pim_codeword_extractor_cc",
            [item(np.complex64, int(fft_length) * antennas // ports)] * ports,
            item(np.complex64, code.length * antennas),
        )

    def _expand(self, inputs: Arrays, room: int) -> np.ndarray:
        per_symbol = len(self._carrier_map.bins)
        count = min(max(room // per_symbol, 1), *map(len, inputs))
        parts = [port[:count].reshape(count, *self._symbol_shape) for port in inputs]
        symbols = np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]
        codewords = self._carrier_map.extract(symbols)
        self._move_tags(0, count, lambda symbol: symbol * per_symbol)
        self.consume_each(count)
        return codewords.reshape(len(codewords), -1)
