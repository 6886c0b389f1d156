"""Samples to the codewords of their bursts."""

import collections
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..files import PathLike, load_profile
from ..link import Aligned, Aligner, Profile
from .base import ArrayHierarchy, Arrays, Block, item
from .pdus import is_heard, to_dictionary, to_pmt
from .settings import statistics_message
from .stamps import Stamps

BURST_TAG, PARITY_TAG, PHASES_TAG = "burst", "parity", "phases"
# Of the burst's tag, those that its packet's PDU takes over.
FIGURES = "position", "snr_db", "sinr_db", "power_dbfs", "antenna_snr_db", "frequency_offset"
_STATISTICS, _CONSTELLATION = "statistics", "constellation"
_NEWS = 0.15  # of its norm, by which a covariance must change to be published again


class _Entry(NamedTuple):
    """A burst on its way out."""

    streams: list[np.ndarray]  # one for each output
    tags: dict[str, Any]
    statistics: Any  # a message to go before it, or None


class _Synchronizer(Block):
    """Takes samples from `feeder`, and frees the last burst once that has ended."""

    def __init__(self, aligner: Aligner, outputs: list[np.dtype], feeder: Any) -> None:
        self._aligner, self._feeder, self._test_packets = aligner, feeder, len(outputs) > 1
        super().__init__("pim_synchronizer", [item(np.complex64, aligner.finder.antennas)], outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._waiting: collections.deque[_Entry] = collections.deque()
        self._stamps = Stamps(aligner.finder.layout.profile)
        self._published: np.ndarray | None = None
        for port in (_STATISTICS, _CONSTELLATION):
            self.message_port_register_out(pmt.intern(port))

    def _begin(self) -> None:
        self._given, self._flushed = 0, False  # a burst that a restart cut short is given again
        self._stamps.interrupt()

    def _may_flush(self) -> bool:
        return not self._flushed and self._feeder.detail().done()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._waiting or self._may_flush() else 1]

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        if not self._waiting:
            if count := len(inputs[0]):
                read = self.nitems_read(0)
                self._stamps.note(self.get_tags_in_range(0, read, read + count), read, count)
                self._take(inputs[0])
                self.consume_each(count)
            elif self._may_flush() and self.nitems_read(0) == self._feeder.nitems_written(0):
                self._flushed = True
                self._stamps.note_flush()
                self._take(None)
        written = 0
        while self._waiting and written < len(outputs[0]):
            written += self._give([output[written:] for output in outputs], written)
        return written

    def _take(self, samples: np.ndarray | None) -> None:
        for aligned in self._aligner(samples):
            burst = aligned.burst
            streams = [burst.codewords.reshape(len(burst.codewords), -1)]
            if self._test_packets:
                if burst.sent is None:
                    continue
                streams.append(self._aligner.finder.layout.profile.code.modulate(burst.sent))
            tags = _tags(aligned, self._stamps.at(burst.position))
            self._waiting.append(_Entry(streams, tags, self._news()))
            if aligned.phases is not None and is_heard(self, _CONSTELLATION):
                points = aligned.phases.constellation()[0].tolist()
                pdu = pmt.cons(tags[BURST_TAG], pmt.init_c32vector(len(points), points))
                self.message_port_pub(pmt.intern(_CONSTELLATION), pdu)

    def _give(self, outputs: Arrays, place: int) -> int:
        """Write what fits of the first burst that waits."""
        entry, given = self._waiting[0], self._given
        if not given:
            if entry.statistics is not None:
                self.message_port_pub(pmt.intern(_STATISTICS), entry.statistics)
            for key, value in entry.tags.items():
                self.add_item_tag(0, self.nitems_written(0) + place, pmt.intern(key), value)
        count = min(len(entry.streams[0]) - given, len(outputs[0]))
        for output, stream in zip(outputs, entry.streams):
            output[:count] = stream[given : given + count]
        self._given = (given + count) % len(entry.streams[0])
        if not self._given:
            self._waiting.popleft()
        return count

    def _news(self) -> Any:
        statistics, old = self._aligner.statistics(), self._published
        assert statistics is not None
        new = statistics.covariance
        if old is not None and np.linalg.norm(new - old) < _NEWS * np.linalg.norm(old):
            return None
        self._published = new
        snr_db = self._aligner.snr_db
        return statistics_message(statistics._replace(noise_power=np.ones(len(new))), snr_db)


def _tags(aligned: Aligned, stamps: dict[str, Any]) -> dict[str, Any]:
    burst = aligned.burst
    facts = {name: getattr(burst, name) for name in ("length", *FIGURES)}
    tags = {BURST_TAG: to_dictionary({"codewords": len(burst.codewords), **facts, **stamps})}
    if aligned.parity is not None:
        ratios = aligned.parity.ravel().tolist()
        tags[PARITY_TAG] = pmt.init_f32vector(len(ratios), ratios)
    if aligned.phases is not None and (more := aligned.phases.data) is not None:
        tags[PHASES_TAG] = to_pmt(more)
    return tags


class burst_synchronizer_cc(ArrayHierarchy):
    """Finds bursts in a radio's samples, and gives their codewords to any detector.

    Input: one stream of N-vectors or, with `separate_ports`, N streams of samples.

    Output: K·N complex samples an item, the antenna index fastest, with noise of unit power at each
    antenna. A burst's first item has the tag `burst`: a dictionary of length (bytes), codewords,
    position (samples), snr_db, sinr_db, power_dbfs, antenna_snr_db and frequency_offset (Hz), and
    rx_time and rx_freq if the stream has those tags. A figure that cannot be told is NaN. If the
    profile is coded it has the tag `parity` too, which is for `packet_decoder`; and so is `phases`,
    the bytes that were decoded from the phases of a layered burst.

    Message output `statistics`: covariance, noise_power and snr_db, for a detector's `config` port.
    One goes before the first burst, and another whenever they have changed.

    Message output `constellation`: for each layered burst whose amplitudes pass, a PDU of the
    equalised symbols of its phase layer, for a QT GUI Constellation Sink. Its metadata are the
    tag `burst`.

    Args:
        profile, frequency_offset: as for `packet_receiver`.
        test_packets: pass only those, and give on a second output the K amplitudes that were sent,
            for an `error_counter`.
    """

    def __init__(
        self,
        profile: Profile | PathLike,
        antennas: int,
        separate_ports: bool = False,
        *,
        frequency_offset: float = 0.0,
        test_packets: bool = False,
    ) -> None:
        loaded = load_profile(profile)
        aligner = Aligner(loaded, antennas, frequency_offset)
        length, antennas = loaded.code.length, aligner.finder.antennas
        sizes = [length * antennas, length] if test_packets else [length * antennas]
        outputs = [item(np.complex64, size) for size in sizes]
        # Python cannot ask a buffer whether its stream has ended, but it can ask a block it holds.
        feeder = blocks.copy(gr.sizeof_gr_complex * antennas)
        block = _Synchronizer(aligner, outputs, feeder)
        super().__init__("pim_burst_synchronizer_cc", feeder, antennas, separate_ports, outputs)
        self.connect(feeder, block)
        for port in range(len(outputs)):
            self.connect((block, port), (self, port))
        for name in (_STATISTICS, _CONSTELLATION):
            self.message_port_register_hier_out(name)
            self.msg_connect(block, name, self, name)
