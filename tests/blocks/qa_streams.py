"""The mapper, channel, detector and demapper under the scheduler."""

import numpy as np
import pmt
from gnuradio import blocks, gr, pim
from numpy.testing import assert_allclose, assert_array_equal
from support import METHODS, PAPER, TestCase, random_levels, transmit


def tags_at(offsets):
    key = pmt.intern("mark")
    return [gr.python_to_tag([i, key, pmt.from_long(i), pmt.PMT_F]) for i in offsets]


def marks(sink, key="mark"):
    return [(pmt.to_python(t.value), t.offset) for t in sink.tags() if str(t.key) == key]


def link(module, code, antennas):
    covariance = np.eye(antennas)
    return (
        module.mapper_bc(code),
        module.simo_channel_cc(code.length, covariance, 1e-3, 1),
        module.detector_cb(code, covariance, 1e-3, "ml"),
        module.demapper_bb(code),
    )


class qa_streams(TestCase):
    def check_link(self, module, partition, size, max_items=10**7):
        code = pim.Code(partition, [0, *10.0 ** np.arange(len(partition) - 1)])
        data = np.random.default_rng(size).integers(0, 256, size).tolist()
        sink = blocks.vector_sink_b()
        chain = blocks.vector_source_b(data), *link(module, code, 65), sink
        self.run_chain(*chain, max_items=max_items)
        padded = -(-8 * size // code.bits) * code.bits // 8
        self.assertEqual(sink.data(), data + [0] * (padded - size), (partition, size))

    def test_every_byte_arrives(self):
        for partition in ((1, 1), (4, 4), (8, 8, 8), (43, 42, 42)):
            for size in (0, 1, 5, 1001):
                self.check_link(pim, partition, size)

    def test_however_the_stream_is_cut(self):
        for max_items in (1, 3, 50):
            self.check_link(pim, (8, 8, 8), 333, max_items)

    def test_a_second_run_starts_on_a_byte(self):
        code, flowgraph = pim.Code((8, 8, 8)), gr.top_block()
        source, sink = blocks.vector_source_b([1, 2, 3, 4, 5]), blocks.vector_sink_b()
        self.run_chain(source, *link(pim, code, 256), sink, flowgraph=flowgraph)
        source.rewind()
        flowgraph.start()
        self.finish(flowgraph)
        self.assertEqual(sink.data(), [1, 2, 3, 4, 5, 0, 0, 0] * 2)

    def test_reference_blocks(self):
        self.check_link(pim.reference, (8, 8, 8), 101)

    def test_the_longest_codeword(self):
        code, data, sink = pim.Code((256,) * 16), list(range(256)) * 20, blocks.vector_sink_b()
        self.run_chain(
            blocks.vector_source_b(data),
            *link(pim, code, 1)[:1],
            *(
                pim.simo_channel_cc(4096, [[1]], 0, rician_factor=1e12),
                pim.detector_cb(code, [[1]], 1e-3),
                pim.demapper_bb(code),
                sink,
            ),
        )
        self.assertEqual(sink.data()[: len(data)], data)

    def test_blocks_equal_the_array_api(self):
        covariance = pim.covariance.exponential(17, 0.6)
        levels, noise, y = transmit(PAPER, covariance, 4, 1001)
        sink = blocks.vector_sink_c(32 * 17)
        source = blocks.vector_source_c(PAPER.modulate(levels).ravel(), vlen=32)
        self.run_chain(source, pim.simo_channel_cc(32, covariance, noise, 0), sink, max_items=77)
        assert_array_equal(sink.data(), y.ravel())

        for method in METHODS:
            block = pim.detector_cb(PAPER, covariance, noise, method, threads=2)
            sinks = blocks.vector_sink_b(32), blocks.vector_sink_f(), blocks.vector_sink_f(32)
            flowgraph = gr.top_block()
            for port, sink in enumerate(sinks):
                flowgraph.connect((block, port), sink)
            self.run_chain(
                blocks.vector_source_c(y.ravel(), vlen=32 * 17), block, flowgraph=flowgraph
            )
            detector = pim.Detector(PAPER, covariance, noise, method)
            assert_array_equal(sinks[0].data(), detector.detect(y).ravel())
            assert_allclose(sinks[1].data(), detector.reliability(y))
            assert_allclose(sinks[2].data(), detector.metrics(y).ravel())

    def test_tags_land_on_their_own_codeword(self):
        for partition, max_items in (((8, 8, 8), 10**7), ((8, 8, 8), 2), ((2, 2), 3)):
            code, offsets = pim.Code(partition), [0, 1, 4, 5, 8, 9, 77, 198, 199]
            mapper, channel, detector, demapper = link(pim, code, 4)
            levels, data, flowgraph = (
                blocks.vector_sink_b(code.length),
                blocks.vector_sink_b(),
                gr.top_block(),
            )
            flowgraph.connect(detector, levels)
            source = blocks.vector_source_b([7] * 200, tags=tags_at(offsets))
            chain = source, mapper, channel, detector, demapper, data
            self.run_chain(*chain, max_items=max_items, flowgraph=flowgraph)
            expected = [(byte, 8 * byte // code.bits) for byte in offsets]
            self.assertEqual(marks(levels), expected)
            self.assertEqual(marks(data), [(byte, i * code.bits // 8) for byte, i in expected])

    def test_unmapped_codewords_are_flagged_and_keep_their_place(self):
        levels, sink = random_levels(PAPER, 100), blocks.vector_sink_b()
        self.run_chain(
            blocks.vector_source_b(levels.ravel(), vlen=32), pim.demapper_bb(PAPER), sink
        )
        unmapped = np.flatnonzero(~PAPER.is_mapped(levels))
        self.assertGreater(len(unmapped), 10)
        self.assertEqual(marks(sink, "unmapped"), [(i, 7 * i) for i in unmapped])
        assert_array_equal(sink.data(), np.packbits(PAPER.decode(levels)))

    def test_error_counter(self):
        sent = random_levels(PAPER, 50)
        detected = np.where(np.arange(50)[:, None] % 10, sent, random_levels(PAPER, 50, seed=1))
        counter, sink, flowgraph = pim.error_counter(PAPER), blocks.vector_sink_f(), gr.top_block()
        flowgraph.connect(blocks.vector_source_b(detected.ravel(), vlen=32), (counter, 1))
        source = blocks.vector_source_c(PAPER.modulate(sent).ravel(), vlen=32)
        self.run_chain(source, counter, sink, flowgraph=flowgraph, max_items=7)
        ber = (PAPER.decode(sent) != PAPER.decode(detected)).mean()
        assert_allclose(counter.rates(), [(sent != detected).mean(), ber, 0.1])
        assert_allclose(
            sink.data(), (sent != detected).mean(axis=1).cumsum() / np.arange(1, 51), 1e-6
        )
        counter.reset()
        self.assertEqual(counter.codewords(), 0)
        recent = pim.error_counter(PAPER, memory=15)
        recent._process([PAPER.modulate(sent), detected], [])
        self.assertEqual((recent.codewords(), recent.rates()[2]), (15, 1 / 15))
