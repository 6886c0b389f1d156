"""GNU Radio's traps, and changes while running."""

import gc
import sys
import weakref

import numpy as np
import pmt
from blocks.messages import Mouth
from gnuradio import blocks, gr, pdu, pim
from gnuradio.pim.blocks.base import item
from gnuradio.pim.blocks.callback import CallbackSink
from gnuradio.pim.blocks.lifetime import blocks_in
from numpy.testing import assert_array_equal
from support import PAPER, TestCase, random_covariance, transmit

C = pim.covariance.exponential(64, 0.7)


def survivors(references):
    gc.collect()
    return sum(reference() is not None for reference in references)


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
        alive = [weakref.ref(block) for block in {mapper, *blocks_in(mapper)}]
        del mapper
        self.assertGreater(len(alive), 1)
        self.wait_until(lambda: not survivors(alive))

    def test_a_block_lives_until_its_last_connection_is_broken(self):
        source, sink, mouth = blocks.null_source(8 * 32 * 2), blocks.null_sink(32), Mouth()
        foreign = gr.hier_block2("foreign", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        for parent in (gr.top_block(), foreign):
            for last in ("streams", "block", "message", "all"):
                detector, metrics = pim.detector_cb(PAPER, np.eye(2), 1), blocks.null_sink(4 * 32)
                parent.connect(source, detector, sink)
                parent.connect((detector, 2), metrics)
                detector.to_basic_block()._post(pmt.intern("config"), pmt.PMT_NIL)
                block = weakref.ref(detector)
                del detector
                with self.assertRaises(ValueError):  # it fails before it reaches the sink
                    parent.disconnect(blocks.null_source(512), block(), sink)
                parent.disconnect(source, block())
                parent.disconnect((block(), 2), metrics)
                if last == "message":
                    parent.msg_connect(mouth, "out", block(), "config")
                    parent.disconnect(block(), sink)
                self.assertEqual(survivors([block]), 1)
                if last == "streams":
                    parent.disconnect(block(), sink)
                elif last == "block":
                    parent.disconnect(block())
                elif last == "message":
                    parent.msg_disconnect(
                        (mouth, pmt.intern("out")), (block(), pmt.intern("config"))
                    )
                else:
                    parent.disconnect_all()
                self.assertEqual(survivors([block]), 0, last)

    def test_blocks_that_are_replaced_while_running_are_freed(self):
        script = """if True:
            import gc, time
            import numpy as np
            from gnuradio import blocks, gr, pim
            from gnuradio.pim.blocks.base import Block, Hierarchy
            x = np.pad(pim.PacketTransmitter(pim.load_profile("coded-1"))(b"again"), 500)
            top, ear, receiver = gr.top_block(), blocks.message_debug(), None
            source = blocks.throttle(8, 1e5)
            top.connect(blocks.vector_source_c(x, True), source, blocks.null_sink(8))
            top.start()
            for turn in range(4):
                top.lock()
                if receiver:
                    top.disconnect(source, receiver)
                    top.msg_disconnect(receiver, "pdus", ear, "store")
                    if turn == 2:  # which GNU Radio itself needs, to forget a hierarchical block
                        top.disconnect(receiver)
                receiver = pim.packet_receiver("coded-1", 1, separate_ports=turn % 2)
                top.connect(source, receiver)
                top.msg_connect(receiver, "pdus", ear, "store")
                gc.collect()
                top.unlock()
                while not receiver.counts()["good"]:
                    time.sleep(0.01)
            gc.collect()
            print(sum(isinstance(each, (Block, Hierarchy)) for each in gc.get_objects()))
            top.stop()
            top.wait()
        """
        self.assertEqual(self.command(sys.executable, "-c", script, timeout=60).stdout, "3\n")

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

    def test_interference_by_argument_setter_and_message(self):
        code, own = pim.Code((2, 2)), random_covariance(3)
        Q = np.array([30 * random_covariance(3, 1, seed) for seed in range(4)])
        x = code.modulate([[0, 1, 1, 0]] * 20)

        def message(value):
            return lambda block: block._configure(pmt.to_pmt({"interference": value}))

        for module in (pim, pim.reference):
            for first, change, last in (
                (Q, lambda block: block.set_noise_power(0.5), Q),
                (None, lambda block: block.set_interference(Q[0]), Q[0]),
                (Q[0], message(Q.ravel()), Q),
                (Q, message(None), None),
            ):
                channel = module.simo_channel_cc(4, own, 0.5, 3, interference=first)
                detector = module.detector_cb(code, own, 0.5, interference=first)
                for block in (channel, detector):
                    change(block)
                    self.refuses("interference has 2 values", message(np.ones(2)), block)
                    self.refuses("semi-definite", block.set_interference, -Q)
                flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
                flowgraph.connect((detector, 1), sink)
                source = blocks.vector_source_c(x.ravel(), vlen=4)
                self.run_chain(source, channel, detector, blocks.null_sink(4), flowgraph=flowgraph)
                y = module.Channel(own, 0.5, 3, interference=last)(x)
                wanted = module.Detector(code, own, 0.5, interference=last).reliability(y)
                assert_array_equal(sink.data(), wanted)

    def test_bad_input_is_refused_at_construction(self):
        self.refuses("Hermitian", pim.detector_cb, PAPER, [[1, 1], [0, 1]], 1, "ml")
        self.refuses("method", pim.detector_cb, PAPER, C, 1, "best")
        self.refuses("3 subcarriers", pim.simo_channel_cc, 32, [np.eye(2)] * 3, 1, 0)
        self.refuses("pim.Code", pim.mapper_bc, (8, 8))
        self.refuses("buffer.*limit", item, np.complex64, 4095 * 255)
