"""Codewords to bytes."""

import numpy as np
import pmt

from ...code import CodeBase, checked_code, kernels_for
from ..base import Arrays, ExpandingBlock, item


class DemapperBlock(ExpandingBlock):
    """Maps codewords back to bytes.

    Input: K levels an item.

    Output: packed bytes. Bits at the end of the stream that fill no byte are the mapper's padding,
    and are dropped. A tag moves to the byte that holds its codeword's first bit. A codeword that
    no bits map to gives its full share of bits, and the tag `unmapped` with its number.
    """

    _Code: type[CodeBase]

    def __init__(self, code: CodeBase) -> None:
        self._code = self._Code(checked_code(code).partition, code.amplitudes)
        self._ranking = kernels_for(self._code).Ranking(code.partition)
        super().__init__("pim_demapper_bb", [item(np.uint8, code.length)], np.dtype(np.uint8))

    def _begin(self) -> None:
        super()._begin()
        self._spare_bits = np.empty(0, np.uint8)

    def _expand(self, inputs: Arrays, room: int) -> np.ndarray:
        width, spare = self._code.bits, len(self._spare_bits)
        levels = inputs[0][: 8 * room // width + 1]
        bits, mapped = self._ranking.decode(levels)

        def first_byte(codeword: int) -> int:
            return (spare + codeword * width) // 8

        self._move_tags(0, len(levels), first_byte)
        for codeword in np.flatnonzero(~mapped).tolist():
            number = pmt.from_uint64(self.nitems_read(0) + codeword)
            offset = self.nitems_written(0) + first_byte(codeword)
            self.add_item_tag(0, offset, pmt.intern("unmapped"), number)
        self.consume_each(len(levels))

        stream = np.concatenate([self._spare_bits, bits.ravel()])
        whole, self._spare_bits = np.split(stream, [len(stream) // 8 * 8])
        return np.packbits(whole)
