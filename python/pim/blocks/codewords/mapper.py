"""Bytes to codewords or OFDM symbols."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import ArrayLike

from ...code import CarrierMap, CodeBase, checked_code
from ..base import THROTTLED_ITEMS, Arrays, Block, Hierarchy, item


class _Packer(Block):
    """Takes bits from `feeder`, and pads the last item once that has ended."""

    _OUTPUT_ITEMS = THROTTLED_ITEMS

    def __init__(
        self, code: CodeBase, carrier_map: CarrierMap | None, output: np.dtype, feeder: Any
    ) -> None:
        self._code, self._carrier_map, self._feeder = code, carrier_map, feeder
        super().__init__("pim_mapper", [np.dtype(np.uint8)], [output])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._item_bits = code.bits * (len(carrier_map.bins) if carrier_map else 1)
        self._used_bits = 0  # of the first byte, which stays in the buffer until all are
        feeder.set_min_output_buffer(0, max(2 * self._batch, 8) * (self._item_bits // 8 + 2))

    def _ask_for_buffers(self) -> None:
        super()._ask_for_buffers()
        self._feeder.set_max_output_buffer(0, -1)

    def _begin(self) -> None:
        self._used_bits = 0

    def _ended(self) -> bool:
        return self._feeder.detail().done()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self._ended() else -(-(self._used_bits + self._item_bits) // 8)]

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        data, skip, width = inputs[0], self._used_bits, self._item_bits
        last = self._ended() and self._feeder.nitems_written(0) == self.nitems_read(0) + len(data)
        count = min((8 * len(data) - skip + (width - 1 if last else 0)) // width, len(outputs[0]))
        end = skip + count * width
        bits = np.unpackbits(data, count=end)[skip:].reshape(-1, self._code.bits)
        x = self._code.modulate(self._code.encode(bits))
        outputs[0][:count] = self._carrier_map.allocate(x) if self._carrier_map else x

        begun = min(-(-end // 8), len(data))
        self._move_tags(1 if skip else 0, begun, lambda byte: (8 * byte - skip) // width)
        consumed, self._used_bits = divmod(min(end, 8 * len(data)), 8)
        self.consume_each(consumed)
        return count


class MapperBlock(Hierarchy):
    """Maps bytes to codewords.

    Input: packed bytes, the most significant bit first. When the stream ends, the last item is
    filled with zero bits.

    Output: K complex amplitudes an item. With `fft_length`, an item is a whole OFDM symbol,
    ready for an inverse FFT; see `CarrierMap` for the other parameters. A tag moves to the item
    that holds its byte's first bit.
    """

    _Code: type[CodeBase]

    def __init__(
        self,
        code: CodeBase,
        fft_length: int | None = None,
        carriers: ArrayLike | None = None,
        interleaved: bool = False,
        shift: bool = True,
    ) -> None:
        code = self._Code(checked_code(code).partition, code.amplitudes)
        carrier_map = None
        if fft_length is not None:
            carrier_map = CarrierMap(code, fft_length, carriers, interleaved, shift)
        elif carriers is not None:
            raise ValueError("carriers were given without fft_length; give both, or neither")
        output = item(np.complex64, int(fft_length or code.length))
        super().__init__("pim_mapper_bc", [np.dtype(np.uint8)], [output])
        # Python cannot ask a buffer whether its stream has ended, but it can ask a block it holds.
        feeder = blocks.copy(gr.sizeof_char)
        self.connect(self, feeder, _Packer(code, carrier_map, output, feeder), self)
