import os
import threading
import time

import numpy as np
import pmt
from blocks.messages import Mouth, payloads_at, pdu
from gnuradio import blocks, gr, pim
from numpy.testing import assert_allclose
from support import PAPER, TestCase, gaussian, needs_proc, resident_megabytes

FOUR = pim.load_profile("4")


class Tally(gr.basic_block):
    """Counts packets that come numbered in order, and keeps none."""

    def __init__(self):
        super().__init__("tally", [], [])
        self.count = 0
        self.message_port_register_in(pmt.intern("store"))
        self.set_msg_handler(pmt.intern("store"), self.take)

    def take(self, message):
        self.count += bytes(pmt.u8vector_elements(pmt.cdr(message))) == numbered(self.count)


def numbered(number):
    return number.to_bytes(4, "big") * 5


class qa_packets(TestCase):
    def link(self, *middle, antennas=1, gap=0, ear=None, profile="4"):
        flowgraph, mouth, ear = gr.top_block(), Mouth(), ear or blocks.message_debug()
        transmitter = pim.packet_transmitter(profile, gap)
        receiver = pim.packet_receiver(profile, antennas, threads=2)
        flowgraph.msg_connect(mouth, "out", transmitter, "pdus")
        flowgraph.connect(transmitter, *middle, receiver)
        flowgraph.msg_connect(receiver, "pdus", ear, "store")
        return flowgraph, mouth, ear, transmitter

    def test_a_thousand_back_to_back_packets(self):
        rng = np.random.default_rng(0)
        payloads = [rng.bytes(size) for size in rng.integers(1, 40, 1000)]
        for max_items in (10**7, 97):
            clean = pim.multipath_channel_cc(np.eye(4), 0, taps=0)
            flowgraph, mouth, ear, _ = self.link(clean, antennas=4)
            with self.running(flowgraph, max_items):
                for payload in payloads:
                    mouth.say(pdu(payload))
                self.wait_until(lambda ear=ear: ear.num_messages() == 1000)
            self.assertEqual(payloads_at(ear), payloads)

    def test_one_packet_comes_out_whole_with_its_tags(self):
        flowgraph, mouth, ear, transmitter = self.link()
        sink = blocks.vector_sink_c()
        flowgraph.connect(transmitter, sink)
        burst = pim.PacketTransmitter(FOUR)(bytes(4096))
        with self.running(flowgraph), self.assertLogs("gnuradio.pim", "WARNING") as logs:
            for message in (
                pmt.PMT_T,
                pdu(b""),
                pdu(bytes(4097)),
                pmt.cons(pmt.PMT_NIL, pmt.PMT_T),
            ):
                mouth.say(message)
            mouth.say(pdu(bytes(4096), tx_time=(3, 0.5)))
            self.wait_until(lambda: ear.num_messages() and len(sink.data()) == len(burst))
        self.assertEqual(len(logs.output), 4)
        tags = {str(tag.key): (tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()}
        expected = {"tx_sob": (0, True), "packet_len": (0, len(burst)), "tx_time": (0, (3, 0.5))}
        self.assertEqual(tags, {**expected, "tx_eob": (len(burst) - 1, True)})
        metadata = pmt.to_python(pmt.car(ear.get_message(0)))
        self.assertEqual(
            set(metadata),
            {
                "snr_db",
                "sinr_db",
                "power_dbfs",
                "antenna_snr_db",
                "frequency_offset",
                "reliability",
                "position",
                "repaired",
                "corrected",
            },
        )

    def test_a_burst_that_a_restart_cuts_short_is_sent_again(self):
        flowgraph, mouth, ear, _ = self.link(throttle := blocks.throttle(8, 2e5), gap=400_000)
        with self.running(flowgraph):
            mouth.say(pdu(b"again"))
            self.wait_until(ear.num_messages)
            flowgraph.lock()
            throttle.set_sample_rate(1e8)
            flowgraph.unlock()
            self.wait_until(lambda: payloads_at(ear) == [b"again"] * 2)

    def test_separate_ports_and_dropped_samples(self):
        first, second = map(pim.PacketTransmitter(FOUR), (bytes(999), b"next"))
        x = np.concatenate([first[:3000], first[7001:], second])
        stamp = gr.python_to_tag([3000, pmt.intern("rx_time"), pmt.to_pmt((1, 0.5)), pmt.PMT_F])
        for tags in ([], [stamp]):
            flowgraph, ear = gr.top_block(), blocks.message_debug()
            receiver = pim.packet_receiver(
                FOUR, 3, np.ones((3, 3)) + np.eye(3), separate_ports=True
            )
            for port in range(3):
                flowgraph.connect(blocks.vector_source_c(x, tags=tags), (receiver, port))
            flowgraph.msg_connect(receiver, "pdus", ear, "store")
            flowgraph.start()
            self.finish(flowgraph)
            self.assertEqual(payloads_at(ear), [b"next"])
            self.assertEqual(receiver.counts(), {"good": 1, "repaired": 0, "lost": 1})

    def test_the_last_packet_of_a_stream_that_a_delay_has_trimmed(self):
        x = np.hstack([pim.PacketTransmitter(FOUR)(bytes([i]) * 200) for i in range(3)])
        y = np.roll(x, 24)
        self.assertEqual(len(pim.PacketReceiver(FOUR, 1)(y[:, None])), 2)
        flowgraph, receiver, ear = (
            gr.top_block(),
            pim.packet_receiver(FOUR, 1),
            blocks.message_debug(),
        )
        flowgraph.msg_connect(receiver, "pdus", ear, "store")
        self.run_chain(blocks.vector_source_c(y), receiver, flowgraph=flowgraph)
        self.assertEqual(payloads_at(ear), [bytes([i]) * 200 for i in range(3)])

    def test_the_channel_block_equals_the_array_api(self):
        x, sink = gaussian(np.random.default_rng(0), 5000), blocks.vector_sink_c(2)
        block = pim.multipath_channel_cc(np.eye(2), 0.1, 1, clock_offset=1000)
        block.set_doppler(50)
        block.set_frequency_offset(900)
        tag = gr.python_to_tag([4000, pmt.intern("mark"), pmt.PMT_T, pmt.PMT_F])
        self.run_chain(blocks.vector_source_c(x, tags=[tag]), block, sink, max_items=333)
        channel = pim.MultipathChannel(
            np.eye(2), 0.1, 1, clock_offset=1000, doppler=50, frequency_offset=900
        )
        assert_allclose(sink.data(), channel(x).ravel(), atol=1e-5)
        self.assertEqual([tag.offset for tag in sink.tags()], [4004])

    def test_the_channel_block_takes_a_standard_model(self):
        x, sink = gaussian(np.random.default_rng(0), 2000), blocks.vector_sink_c(2)
        options = {"tdl": "D", "rms_delay_spread": 1e-6}
        block = pim.multipath_channel_cc(np.eye(2), 0.1, 1, **options)
        block.set_doppler(900)
        self.run_chain(blocks.vector_source_c(x), block, sink, max_items=333)
        channel = pim.MultipathChannel(np.eye(2), 0.1, 1, doppler=900, **options)
        assert_allclose(sink.data(), channel(x).ravel(), atol=1e-5)

    @needs_proc
    def test_soak(self):
        """Retuning, locks and restarts from two threads, for GR_PIM_SOAK seconds.

        GNU Radio empties every buffer on unlock and start, so those wait for the packets in the
        air. The codeword link streams through them, and all parameters change at any time.
        """
        channel = pim.multipath_channel_cc(np.eye(4), 0, 1, taps=0)
        flowgraph, mouth, ear, _ = self.link(
            channel, antennas=4, gap=16, ear=Tally(), profile="coded-4"
        )
        detector, sink = pim.detector_cb(PAPER, np.eye(8), 0.1, threads=2), blocks.null_sink(1)
        fading, source = (
            pim.simo_channel_cc(32, np.eye(8), 0.1),
            blocks.vector_source_b(range(256), True),
        )
        throttle = blocks.throttle(1, 1e5)
        flowgraph.connect(
            source, throttle, pim.mapper_bc(PAPER), fading, detector, pim.demapper_bb(PAPER), sink
        )
        finished, rng = threading.Event(), np.random.default_rng(0)

        def meddle():
            while not finished.wait(0.01):
                covariance = pim.covariance.exponential(8, rng.random())
                fading.set_covariance(covariance)
                detector.set_covariance(covariance)
                detector.set_method(rng.choice(["ml", "viterbi", "abque", "hsnr", "ed"]))
                channel.set_noise_power(1e-5 * rng.random())
                if rng.random() < 0.1:
                    with reconfiguring:
                        flowgraph.lock()
                        flowgraph.unlock()

        reconfiguring, meddler = threading.Lock(), threading.Thread(target=meddle, daemon=True)
        deadline, sent, sizes = time.monotonic() + float(os.environ.get("GR_PIM_SOAK", 6)), 0, []
        flowgraph.start()
        meddler.start()
        try:
            while len(sizes) < 8 or time.monotonic() < deadline:
                for _ in range(10):
                    with reconfiguring:
                        for _ in range(4):
                            mouth.say(pdu(numbered(sent)))
                            sent += 1
                        self.wait_until(lambda count=sent: ear.count == count)
                    time.sleep(0.01)
                with reconfiguring:
                    flowgraph.stop()
                    self.finish(flowgraph)
                    sizes.append(resident_megabytes())
                    flowgraph.start()
        finally:
            finished.set()
            meddler.join(60)
            flowgraph.stop()
            self.finish(flowgraph)
        print(f"{sent} packets, {len(sizes)} restarts, MB:", np.round(sizes[:: len(sizes) // 8]))
        self.assertFalse(meddler.is_alive())
        self.assertIsNone(detector.error)
        self.assertLess(sizes[-1] - max(sizes[:5]), 20)
