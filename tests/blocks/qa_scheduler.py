"""GNU Radio's traps, and changes while running."""

import gc
import sys
import weakref

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu, pim
from gnuradio.pim.blocks.base import item
from gnuradio.pim.blocks.callback import CallbackSink
from numpy.testing import assert_array_equal
from support import PAPER, TestCase, random_covariance, transmit

C = pim.covariance.exponential(64, 0.7)


class qa_scheduler(TestCase):
    def test_a_stock_source_gets_a_large_buffer(self):
        detector, batches = pim.detector_cb(PAPER, C, 0.1), []
        process = detector._process
        detector._process = lambda i, o: (batches.append(len(i[0])), process(i, o))
        source = blocks.vector_source_c(np.ones(1001 * 2048), vlen=2048)
        self.run_chain(source, detector, blocks.null_sink(32))
        self.assertEqual(sum(batches), 1001)
        self.assertGreaterEqual(max(batches), 128)

    def test_a_lone_codeword_is_not_held_back(self):

        source, sink = pdu.pdu_to_tagged_stream(gr.types.byte_t, "length"), blocks.vector_sink_b()
        flowgraph = gr.top_block()
        channel, detector = pim.simo_channel_cc(32, C, 0.01, 1), pim.detector_cb(PAPER, C, 0.01)
        flowgraph.connect(
            source, pim.mapper_bc(PAPER), channel, detector, pim.demapper_bb(PAPER), sink
        )
        with self.running(flowgraph):
            source.to_basic_block()._post(
                pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(7, [5] * 7))
            )
            self.wait_until(lambda: sink.data() == [5] * 7)

    def test_blocks_that_python_forgot_keep_running(self):
        script = """if True:
            import gc
            from gnuradio import blocks, gr, pim
            code, C = pim.Code((4, 4)), pim.covariance.exponential(32, 0)
            top, sink = gr.top_block(), blocks.vector_sink_b()
            inner = gr.hier_block2("inner", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 1))
            inner.connect(inner, pim.demapper_bb(code), inner)
            top.connect(blocks.vector_source_b([9] * 300), pim.mapper_bc(code),
                        pim.simo_channel_cc(8, C, 0.01, 1), pim.detector_cb(code, C, 0.01),
                        inner, sink)
            del inner
            gc.collect()
            top.run()
            print(sink.data() == [9] * 300)
        """
        self.assertEqual(self.command(sys.executable, "-c", script, timeout=60).stdout, "True\n")

    def test_blocks_go_with_their_flowgraph(self):
        mapper = pim.mapper_bc(PAPER)
        self.run_chain(blocks.vector_source_b([1]), mapper, blocks.null_sink(8 * 32))
        alive = [weakref.ref(block) for block in mapper._pim_blocks]
        del mapper
        self.wait_until(lambda: gc.collect() >= 0 and not any(block() for block in alive))

    def test_an_error_ends_an_endless_flowgraph_with_a_message(self):
        demapper = pim.demapper_bb(PAPER)
        with self.assertLogs("gnuradio.pim", "ERROR") as logs:
            self.run_chain(blocks.null_source(32), demapper, blocks.null_sink(1))
        self.assertRegex(logs.output[0], "pim_demapper_bb.*not a codeword")
        self.assertIsInstance(demapper.error, ValueError)

    def test_changes_while_running(self):
        other = random_covariance(64)
        y = transmit(PAPER, C, 0, 1)[2]
        block, seen, flowgraph = pim.detector_cb(PAPER, C, 1.0), [], gr.top_block()
        source = blocks.vector_source_c(y.ravel(), repeat=True, vlen=2048)
        flowgraph.connect(source, block, blocks.null_sink(32))
        flowgraph.connect((block, 1), CallbackSink(np.dtype("f4"), lambda r: seen.append(r[-1])))

        def post(message):
            block.to_basic_block()._post(pmt.intern("config"), message)

        def expect(*settings):
            wanted, count = pim.Detector(PAPER, *settings).reliability(y)[0], len(seen)
            self.wait_until(lambda: len(seen) > count and seen[-1] == wanted)

        with self.running(flowgraph):
            block.set_method("ed")
            expect(C, 1.0, "ed")
            block.set_noise_power(0.5)
            block.set_covariance(other)
            expect(other, 0.5, "ed")
            post(pmt.cons(pmt.intern("method"), pmt.intern("hsnr")))
            expect(other, 0.5, "hsnr")
            post(pmt.to_pmt({"covariance": C.ravel(), "noise_power": 2, "method": "ml"}))
            expect(C, 2, "ml")

            self.refuses("64 antennas", block.set_covariance, np.eye(3))
            self.refuses("positive", block.set_noise_power, 0)
            malformed = [7, None, "ed", [1, 2], {"colour": 1}, {"method": 3}, {"covariance": [1.0]}]
            malformed.append({"method": "ed", "noise_power": -1.0})
            with self.assertLogs("gnuradio.pim", "WARNING") as logs:
                for message in malformed:
                    post(pmt.to_pmt(message))
                self.wait_until(lambda: len(logs.output) == len(malformed))
            expect(C, 2, "ml")

    def test_a_change_keeps_the_channels_draws(self):
        block, sink = pim.simo_channel_cc(4, np.eye(2), 1.0, 3), blocks.vector_sink_c(8)
        block.set_noise_power(0.25)
        block.set_rician_factor(2)
        block.set_line_of_sight([1, 1j])
        self.run_chain(blocks.vector_source_c([1] * 40, vlen=4), block, sink)
        assert_array_equal(
            sink.data(),
            pim.Channel(np.eye(2), 0.25, 3, rician_factor=2, line_of_sight=[1, 1j])(
                np.ones((10, 4))
            ).ravel(),
        )

    def test_bad_input_is_refused_at_construction(self):
        self.refuses("Hermitian", pim.detector_cb, PAPER, [[1, 1], [0, 1]], 1, "ml")
        self.refuses("method", pim.detector_cb, PAPER, C, 1, "best")
        self.refuses("3 subcarriers", pim.simo_channel_cc, 32, [np.eye(2)] * 3, 1, 0)
        self.refuses("pim.Code", pim.mapper_bc, (8, 8))
        self.refuses("buffer.*limit", item, np.complex64, 4095 * 255)
