import numpy as np
import pmt
from blocks.messages import Mouth, pdu
from gnuradio import blocks, gr, pim
from gnuradio import pdu as pdus
from link.trials import heard
from numpy.testing import assert_array_equal
from support import TestCase

PROFILE = pim.load_profile("coded-4")


def tagged(data, length, repeat=False):
    tagger = blocks.stream_to_tagged_stream(1, 1, length, "packet_len")
    return blocks.vector_source_b(list(data), repeat), tagger


def packets_in(samples):
    return heard(pim.PacketReceiver(PROFILE, 1), np.array(samples)[:, None])


class qa_transmitter(TestCase):
    def test_a_flood_of_pdus_is_dropped_counted_and_reported_while_bursts_go_on(self):
        flowgraph, sink = gr.top_block(), blocks.null_sink(8)
        flood = pdus.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
        transmitter = pim.packet_transmitter(PROFILE, queue_size=50)
        flowgraph.connect(*tagged(range(250), 250, True), flood)
        flowgraph.msg_connect(flood, "pdus", transmitter, "pdus")
        flowgraph.connect(transmitter, blocks.throttle(8, 2e6), sink)
        with self.assertLogs("gnuradio.pim") as logs, self.running(flowgraph):
            self.wait_until(lambda: transmitter.counts()["sent"] > 300, timeout=30)
        self.assertRegex(logs.output[0], r"dropped \d+ PDUs")
        self.assertGreater(transmitter.counts()["dropped"], 1000)
        self.assertLessEqual(transmitter.counts()["queued"], 50)

    def test_a_finite_source_of_pdus_is_sent_whole_and_ends_the_flowgraph(self):
        flowgraph, sink, data = gr.top_block(), blocks.vector_sink_c(), bytes(range(250)) * 8
        source = pdus.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
        transmitter = pim.packet_transmitter(PROFILE)
        flowgraph.connect(*tagged(data, 10), source)
        flowgraph.msg_connect(source, "pdus", transmitter, "pdus")
        self.run_chain(transmitter, sink, flowgraph=flowgraph)
        self.assertEqual(b"".join(packets_in(sink.data())), data)

    def test_a_tagged_stream_is_held_back_and_loses_nothing(self):
        data = np.random.default_rng(0).bytes(40 * 4096)
        for length, max_items in ((4096, 10**7), (512, 333)):
            sink = blocks.vector_sink_c()
            transmitter = pim.packet_transmitter(PROFILE, queue_size=1, length_tag="packet_len")
            self.run_chain(
                *tagged(data[: 40 * length], length), transmitter, sink, max_items=max_items
            )
            self.assertEqual(b"".join(packets_in(sink.data())), data[: 40 * length])
            self.assertEqual(transmitter.counts(), {"sent": 40, "queued": 0, "dropped": 0})

    def test_a_stream_with_no_tags_or_too_long_a_packet_says_so(self):
        for chain, words in (
            (tagged(bytes(9), 9)[:1], "no tag"),
            (tagged(bytes(5000), 5000), "4096"),
        ):
            transmitter = pim.packet_transmitter(PROFILE, length_tag="packet_len")
            with self.assertLogs("gnuradio.pim", "ERROR"):
                self.run_chain(*chain, transmitter, blocks.null_sink(8))
            self.assertRegex(str(transmitter.error), words)

    def test_a_packets_metadata_become_its_bursts_tags(self):
        """As a PDU, and through PDU to Tagged Stream. Its own length and burst flags do not."""
        metadata = {"tx_freq": 2.41e9, "tx_command": {"gain": 3.0}, "tx_time": (2, 0.5), "id": 7}
        length = len(pim.PacketTransmitter(PROFILE)(b"one"))
        for key in ("", "bytes"):
            flowgraph, mouth, sink = gr.top_block(), Mouth(), blocks.vector_sink_c()
            chain = [pdus.pdu_to_tagged_stream(gr.types.byte_t, key)] if key else []
            chain += [pim.packet_transmitter(PROFILE, length_tag=key), sink]
            flowgraph.msg_connect(mouth, "out", chain[0], "pdus")
            flowgraph.connect(*chain)
            with self.running(flowgraph):
                mouth.say(pdu(b"one", **metadata, packet_len=3, tx_eob=True))
                mouth.say(pdu(b"two"))
                self.wait_until(lambda sink=sink: sink.nitems_read(0) == 2 * length)
            own = {"tx_sob": True, "packet_len": length}
            expected = [(0, *entry) for entry in {**metadata, **own}.items()]
            expected += [(length, *entry) for entry in own.items()]
            expected += [(end * length - 1, "tx_eob", True) for end in (1, 2)]
            tags = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
            self.assertCountEqual(tags, expected)

    def test_lead_in_and_flush_lie_within_the_tagged_burst(self):
        flowgraph, mouth, sink = gr.top_block(), Mouth(), blocks.vector_sink_c()
        transmitter = pim.packet_transmitter(PROFILE, 10, lead_in=300, flush=200_000)
        flowgraph.msg_connect(mouth, "out", transmitter, "pdus")
        flowgraph.connect(transmitter, sink)
        plain = pim.PacketTransmitter(PROFILE)(b"awake")
        length = 300 + len(plain) + 10 + 200_000
        with self.running(flowgraph):
            mouth.say(pdu(b"awake"))
            self.wait_until(lambda: sink.nitems_read(0) == length)
        tags = {str(tag.key): (tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()}
        self.assertEqual((tags["packet_len"], tags["tx_eob"][0]), ((0, length), length - 1))
        x = np.array(sink.data(), np.complex64)
        assert_array_equal(x[300:], np.pad(plain, (0, 200_010)))
        self.assertAlmostEqual(x[:300].std(), 0.25, delta=0.02)
