"""Blocks that learn statistics, or read them from files."""

import numpy as np
import pmt
from gnuradio import blocks, gr, pim
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase, gaussian, random_covariance, transmit

C = random_covariance(16)


class qa_learning(TestCase):
    def test_adaptive_block_decides_and_publishes(self):
        _, noise, y = transmit(PAPER, C, 10, 700)
        block, sink, flowgraph = (
            pim.adaptive_detector_cb(PAPER, 16),
            blocks.vector_sink_b(32),
            gr.top_block(),
        )
        ears = {port: blocks.message_debug() for port in ("snr", "statistics")}
        for port, ear in ears.items():
            flowgraph.msg_connect(block, port, ear, "store")
        self.run_chain(
            blocks.vector_source_c(y.ravel(), vlen=512),
            block,
            sink,
            flowgraph=flowgraph,
            max_items=90,
        )
        assert_array_equal(sink.data(), pim.AdaptiveDetector(PAPER, 16).detect(y).ravel())

        snr, statistics = (ear.get_message(ear.num_messages() - 1) for ear in ears.values())
        self.assertAlmostEqual(pmt.to_double(pmt.cdr(snr)), 10, delta=0.5)
        fixed = pim.detector_cb(PAPER, np.eye(16), 1)
        fixed._configure(statistics)
        assert_allclose(fixed._settings["covariance"], C, atol=0.1)
        assert_allclose(fixed._settings["noise_power"], noise, rtol=0.15)

    def test_adaptive_block_publishes_nan_for_an_snr_that_cannot_be_told(self):
        y = transmit(PAPER, np.eye(1), -8, 520)[2]
        block, ear, flowgraph = (
            pim.adaptive_detector_cb(PAPER, 1),
            blocks.message_debug(),
            gr.top_block(),
        )
        flowgraph.msg_connect(block, "snr", ear, "store")
        source = blocks.vector_source_c(y.ravel(), vlen=32)
        self.run_chain(source, block, blocks.null_sink(32), flowgraph=flowgraph)
        last = ear.get_message(ear.num_messages() - 1)
        self.assertTrue(np.isnan(pmt.to_double(pmt.cdr(last))))

    def test_blocks_take_a_statistics_file(self):
        levels, noise, y = transmit(PAPER, C, 10, 50)
        path, sink = self.folder / "room.npz", blocks.vector_sink_b(32)
        pim.save_statistics(path, C, noise)
        source = blocks.vector_source_c(PAPER.modulate(levels).ravel(), vlen=32)
        self.run_chain(
            source, pim.simo_channel_cc(32, path, seed=0), pim.detector_cb(PAPER, str(path)), sink
        )
        assert_array_equal(sink.data(), pim.Detector(PAPER, C, noise).detect(y).ravel())
        self.refuses("noise_power is missing", pim.detector_cb, PAPER, C)
        self.refuses("no such file", pim.detector_cb, PAPER, "nothing.npz", 1)

    def test_replay(self):
        responses, sink = gaussian(np.random.default_rng(0), 3, 9, 5), blocks.vector_sink_c(20)
        block = pim.measured_channel_cc(4, responses, 0, hold=2)
        self.run_chain(blocks.vector_source_c([2j] * 28, vlen=4), block, sink, max_items=3)
        assert_allclose(sink.data(), 2j * responses[[0, 0, 1, 1, 2, 2, 0], :8:2].ravel(), atol=1e-6)
        noise = pim.MeasuredChannel(responses, 0.5, 1)(np.zeros((2000, 9)))
        self.assertAlmostEqual(np.mean(abs(noise) ** 2), 0.5, delta=0.01)  # six standard errors
