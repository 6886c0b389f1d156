import math
import pickle

import numpy as np
from gnuradio import pim
from gnuradio.pim.reference.solvers import all_codewords
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import PAPER, TestCase, kernel_tests, random_levels


@kernel_tests
class qa_ranking(TestCase):
    def test_facts_of_the_papers_code(self):
        self.assertEqual(PAPER.size, math.factorial(32) // math.factorial(8) ** 4)
        self.assertEqual((PAPER.length, PAPER.bits), (32, 56))
        self.assertAlmostEqual(PAPER.spectral_efficiency, 1.7646, 4)
        self.assertAlmostEqual(PAPER.rate, 0.8823, 4)
        np.testing.assert_allclose(PAPER.amplitudes, np.arange(4) / np.sqrt(3.5))

    def test_any_amplitudes_get_unit_power(self):
        for scale in (1e-200, 1, 1e200):
            code = pim.Code((12, 9, 6, 3), scale * np.array([1, 2, 5, 9]))
            self.assertAlmostEqual(np.mean(abs(code.modulate(random_levels(code, 3))) ** 2), 1, 6)
            self.assertEqual(pickle.loads(pickle.dumps(code)), code)

    def test_ranks_are_lexicographic_and_the_rest_are_flagged(self):
        code = pim.Code((2, 3, 1))
        codebook = sorted(all_codewords(code.partition))
        bits = np.arange(60)[:, None] >> np.arange(5)[::-1] & 1
        assert_array_equal(code.encode(bits[:32]), codebook[:32])
        assert_array_equal(code.decode(codebook), bits)
        assert_array_equal(code.is_mapped(codebook), np.arange(60) < 32)

    @given(st.lists(st.integers(1, 24), min_size=2, max_size=6), st.integers(0, 99))
    @example([254, 1], 0)
    @example([255, 1], 0)
    @example([1, 2, 2, 250], 0)
    @example([2, 2046], 0)
    def test_native_equals_reference_across_integer_widths(self, partition, seed):
        code, twin = pim.Code(partition), pim.reference.Code(partition)
        bits = np.random.default_rng(seed).integers(0, 2, (4, code.bits))
        bits[0], bits[1] = 0, 1
        assert_array_equal(code.encode(bits), twin.encode(bits))
        assert_array_equal(code.decode(code.encode(bits)), bits)
        levels = random_levels(code, 4, seed)
        assert_array_equal(code.decode(levels), twin.decode(levels))
        assert_array_equal(code.is_mapped(levels), twin.is_mapped(levels))

    def test_the_largest_codes(self):
        for partition in ((256,) * 16, (4095, 1)):
            code = pim.Code(partition)
            bits = np.random.default_rng(1).integers(0, 2, (3, code.bits))
            assert_array_equal(code.decode(code.encode(bits)), bits)

    def test_bad_input(self):
        for Code in (pim.Code, pim.reference.Code):
            self.refuses("partition.*empty", Code, ())
            self.refuses("partition", Code, 8)
            for partition in ((8, -1), (8, 0), (8, 1.5), (8,), (1,) * 17):
                self.refuses("partition", Code, partition)
            self.refuses("limit is 4096", Code, (4096, 1))
            self.refuses("ascending", Code, (2, 2, 2), (0, 2, 1))
            self.refuses("amplitudes.*shape", Code, (2, 2, 2), (0, 1))
            self.refuses("negative", Code, (2, 2), (-1, 1))
            self.refuses("finite", Code, (2, 2), (0, np.nan))
            code = Code((2, 2))
            for bad in (2, -1, 256, 0.5, np.nan):
                self.refuses("0 to 1", code.encode, [[0, bad]])
            self.refuses("shape", code.encode, [[0, 1, 1]])
            self.refuses("row 1.*not a codeword", code.decode, [[0, 0, 1, 1], [0, 1, 1, 1]])
            self.refuses("0 to 1", code.modulate, [[0, 0, 1, 2]])
