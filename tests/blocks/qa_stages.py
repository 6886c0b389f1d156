"""Test packets or PDUs -> synchroniser -> any detector -> packets."""

import numpy as np
import pmt
from blocks.messages import payloads_at
from gnuradio import blocks, gr, pim
from gnuradio.pim.blocks import CallbackSink, item
from link.trials import bursts
from numpy.testing import assert_array_equal
from support import PAPER, TestCase

PROFILE = pim.load_profile("coded-8")


class Sorter(gr.sync_block):
    """A user's own energy detector."""

    def __init__(self, antennas):
        super().__init__("sorter", [(np.complex64, 32 * antennas)], [(np.uint8, 32)])

    def work(self, inputs, outputs):
        energies = (abs(inputs[0]) ** 2).reshape(len(inputs[0]), 32, -1).sum(axis=2)
        outputs[0][:] = energies.argsort(axis=1).argsort(axis=1) // 8
        return len(outputs[0])


def received(profile, sizes, antennas=8):
    """With the last samples missing, as after a delay."""
    payloads, parts = bursts(profile, sizes)
    channel = pim.MultipathChannel(np.eye(antennas), profile.noise_power(22), 1, taps=0, delays=18)
    return payloads, 40 * channel(np.hstack(parts))


class qa_stages(TestCase):
    def test_the_block_gives_what_the_array_api_does(self):
        _, y = received(PROFILE, [1, 300, 4096, 20], 2)
        twin = pim.BurstSynchronizer(PROFILE, 2)
        expected = twin(y) + twin.flush()
        self.assertEqual(len(expected), 4)
        for max_items in (10**7, 100):
            flowgraph, sink = gr.top_block(), blocks.vector_sink_c(64)
            block = pim.burst_synchronizer_cc("coded-8", 2, separate_ports=True)
            for port in range(2):
                flowgraph.connect(blocks.vector_source_c(y[:, port]), (block, port))
            self.run_chain(block, sink, flowgraph=flowgraph, max_items=max_items)
            assert_array_equal(sink.data(), np.hstack([b.codewords.ravel() for b in expected]))
            tags, first = [tag for tag in sink.tags() if str(tag.key) == "burst"], 0
            for tag, burst in zip(tags, expected, strict=True):
                facts = pmt.to_python(tag.value)
                self.assertEqual(
                    (tag.offset, facts.pop("codewords")), (first, len(burst.codewords))
                )
                assert_array_equal(facts.pop("antenna_snr_db"), burst.antenna_snr_db)
                names = "length", "position", "snr_db", "sinr_db", "power_dbfs", "frequency_offset"
                self.assertEqual(facts, {name: getattr(burst, name) for name in names})
                first += len(burst.codewords)

    def test_any_detector_leads_to_checked_packets(self):
        for name in ("coded-8", "64", "layered-8"):
            payloads, y = received(pim.load_profile(name), [500, 1, 77, 900])
            informed = pim.detector_cb(PAPER, np.diag([1] + [0] * 7), 1e6, "abque")
            for detector in (informed, pim.adaptive_detector_cb(PAPER, 8), Sorter(8)):
                flowgraph, ear = gr.top_block(), blocks.message_debug()
                synchronizer, decoder = pim.burst_synchronizer_cc(name, 8), pim.packet_decoder(name)
                flowgraph.msg_connect(decoder, "pdus", ear, "store")
                if detector is informed:
                    flowgraph.msg_connect(synchronizer, "statistics", detector, "config")
                source = blocks.vector_source_c(y.ravel(), False, 8)
                self.run_chain(source, synchronizer, detector, decoder, flowgraph=flowgraph)
                self.assertEqual(payloads_at(ear), payloads, (name, detector))
                self.assertEqual(decoder.counts()["lost"], 0)
            self.assertAlmostEqual(
                10 * np.log10(informed._settings["covariance"][3, 3].real), 22, delta=1
            )

    def test_errors_are_counted_on_test_packets(self):
        """Lost ones too. With no fading, ED's rate follows from simulation, here within 10%."""
        flowgraph, counter = gr.top_block(), pim.error_counter(PAPER)
        synchronizer = pim.burst_synchronizer_cc(PROFILE, 8, test_packets=True)
        flowgraph.connect((synchronizer, 1), (counter, 0))
        self.run_chain(
            pim.packet_test_source(PROFILE, 400, count=20, gap=50),
            pim.multipath_channel_cc(np.eye(8), PROFILE.noise_power(0), 1, taps=0),
            synchronizer,
            pim.detector_cb(PAPER, np.eye(8), 1, "ed"),
            (counter, 1),
            flowgraph=flowgraph,
        )
        [row] = pim.simulate(PAPER, 0, responses=np.ones((1, 32, 8)), methods="ed", errors=2000)
        self.assertEqual(counter.codewords(), 20 * 58)
        self.assertAlmostEqual(counter.rates()[0] / row.ser, 1, delta=0.1)

    def test_a_decoder_that_is_wired_wrongly_says_so(self):
        _, y = received(PROFILE, [100])
        source, decoder = blocks.vector_source_c(y.ravel(), False, 8), pim.packet_decoder("64")
        with self.assertLogs("gnuradio.pim", "ERROR"):
            self.run_chain(source, pim.burst_synchronizer_cc(PROFILE, 8), Sorter(8), decoder)
        self.assertRegex(str(decoder.error), "profile does not match")
        with self.assertLogs("gnuradio.pim") as logs:
            self.run_chain(blocks.vector_source_b([0] * 64, False, 32), pim.packet_decoder("64"))
        self.assertRegex(logs.output[0], "outside of any burst")

    def test_any_optional_output_works_alone_and_after_rewiring(self):
        flowgraph, counter, rates = gr.top_block(), pim.error_counter(PAPER), blocks.vector_sink_f()
        mapper, detector = pim.mapper_bc(PAPER), pim.detector_cb(PAPER, np.eye(2), 1)
        metrics, unused = blocks.vector_sink_f(32), blocks.null_sink(4)
        flowgraph.connect(blocks.vector_source_b(range(70)), mapper, (counter, 0))
        flowgraph.connect(mapper, pim.simo_channel_cc(32, np.eye(2), 1, 1), detector, (counter, 1))
        flowgraph.connect((detector, 2), metrics)
        flowgraph.connect((counter, 2), unused)
        flowgraph.disconnect((counter, 2), unused)
        self.run_chain((counter, 1), rates, flowgraph=flowgraph)
        self.assertEqual((len(metrics.data()), len(rates.data())), (320, 10))
        self.assertAlmostEqual(rates.data()[-1], counter.rates()[1], 6)

    def test_a_throttle_is_given_little_at_a_time(self):
        """It passes what it is given at once, and then sleeps for all of it."""
        counts = []
        self.run_chain(
            blocks.vector_source_b([0] * 70_000),
            pim.mapper_bc(PAPER),
            blocks.throttle(8 * 32, 5e4),
            CallbackSink(item(np.complex64, 32), lambda items: counts.append(len(items))),
        )
        self.assertLess(np.median(counts), 1100)
