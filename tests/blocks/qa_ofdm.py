import numpy as np
from gnuradio import blocks, digital, fft, gr, pim
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase, random_levels

CARRIERS = [*range(-50, 0), *range(1, 51)]


class qa_ofdm(TestCase):
    def test_through_the_stock_blocks(self):
        data = np.random.default_rng(0).integers(0, 256, 1000).tolist()
        for interleaved, shift in ((False, True), (True, True), (True, False)):
            layout, flowgraph = (128, CARRIERS, interleaved, shift), gr.top_block()
            prefixer = digital.ofdm_cyclic_prefixer(128, 128 + 16)
            flowgraph.connect(
                blocks.vector_source_b(data),
                pim.mapper_bc(PAPER, *layout),
                fft.fft_vcc(128, False, [], shift),
                prefixer,
            )
            extractor = pim.codeword_extractor_cc(PAPER, 3, *layout, separate_ports=True)
            for antenna in range(3):
                flowgraph.connect(
                    prefixer,
                    blocks.delay(8, antenna),
                    blocks.multiply_const_cc(1j**antenna / 128),
                    blocks.keep_m_in_n(8, 128, 144, 16),
                    blocks.stream_to_vector(8, 128),
                    fft.fft_vcc(128, True, [], shift),
                    (extractor, antenna),
                )
            sink, detector = blocks.vector_sink_b(), pim.detector_cb(PAPER, np.eye(3), 0.01)
            self.run_chain(extractor, detector, pim.demapper_bb(PAPER), sink, flowgraph=flowgraph)
            self.assertEqual(sink.data(), data + [0] * 8)

    def test_through_the_emulator_on_one_port(self):
        covariance, data, sink = np.eye(256), list(range(210)), blocks.vector_sink_b()
        self.run_chain(
            blocks.vector_source_b(data),
            pim.mapper_bc(PAPER, 128),
            pim.simo_channel_cc(128, covariance, 0.01, 1),
            pim.codeword_extractor_cc(PAPER, 256, 128),
            pim.detector_cb(PAPER, covariance, 0.01),
            pim.demapper_bb(PAPER),
            sink,
            max_items=2,
        )
        self.assertEqual(sink.data(), data)

    def test_guards_and_dc_are_empty_and_extract_inverts(self):
        layout, x = pim.CarrierMap(PAPER, 128, CARRIERS), PAPER.modulate(random_levels(PAPER, 300))
        symbols = layout.allocate(x)
        assert_array_equal(np.flatnonzero(abs(symbols).sum(axis=0)) - 64, CARRIERS[:96])
        assert_allclose(layout.extract(symbols[..., None])[..., 0], x, atol=1e-6)

    def test_peak_power_is_low(self):
        """In phase, these symbols would peak 13 and 28 dB over their mean."""
        for fft_length, count, limit in ((64, 32, 6.2), (2048, 1024, 8.0)):
            for interleaved in (False, True):
                carriers = [k for k in range(-count // 2, count // 2 + 1) if k]
                layout = pim.CarrierMap(PAPER, fft_length, carriers, interleaved)
                symbols = layout.allocate(PAPER.modulate(random_levels(PAPER, 6400)))
                power = abs(np.fft.ifft(symbols)) ** 2
                self.assertLess(np.median(10 * np.log10(power.max(1) / power.mean(1))), limit)

    def test_bad_input(self):
        self.refuses("needs 32 carriers", pim.mapper_bc, PAPER, 16)
        self.refuses("twice", pim.mapper_bc, PAPER, 64, [-1, 63, *range(1, 31)])
        self.refuses("from -32 to 63", pim.mapper_bc, PAPER, 64, range(40, 72))
        self.refuses("fft_length", pim.mapper_bc, PAPER, carriers=range(32))
