import functools

import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.reference import randomness
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import TestCase, covariances, gaussian, kernel_tests


@kernel_tests
class qa_randomness(TestCase):
    def test_channel_equals_reference(self):
        x = gaussian(np.random.default_rng(0), 41, 5)

        def check(covariance, expected):
            found = pim.Channel(covariance, 0.3, 2**40 + 7, rician_factor=1)(x)
            assert_allclose(found, expected, atol=1e-4)

        for antennas in (1, 3, 17, 65):
            for covariance in covariances(antennas, 5).values():
                expected = pim.reference.Channel(covariance, 0.3, 2**40 + 7, rician_factor=1)(x)
                self.on_every_target(functools.partial(check, covariance, expected))

    @given(st.lists(st.integers(0, 70), max_size=5), st.sampled_from(["real", "per subcarrier"]))
    def test_cuts_change_nothing(self, cuts, name):
        covariance, x = covariances(11, 3)[name], gaussian(np.random.default_rng(0), 70, 3)
        channel = pim.Channel(covariance, 0.1, 5)
        pieces = [channel(piece) for piece in np.split(x, sorted(cuts))]
        assert_array_equal(np.concatenate(pieces), pim.Channel(covariance, 0.1, 5)(x))

    def test_simulation_draws_equal_reference(self):
        rng = np.random.default_rng(1)
        arguments = rng.random((6, 19)), rng.random(17), rng.random((9, 7)), 3, 2**32 // 7

        def check():
            assert_allclose(
                _native.draw_forms(*arguments), randomness.draw_forms(*arguments), rtol=1e-5
            )
            draw = (3, 20, 1), 4, 2**33, 50
            assert_array_equal(_native.draw_codewords(*draw), randomness.draw_codewords(*draw))

        self.on_every_target(check)

    def test_codewords_are_uniform(self):
        """Chi-squared over all 12 codewords, at the 0.1% level."""
        _, counts = np.unique(
            _native.draw_codewords((2, 1, 1), 1, 0, 60000), axis=0, return_counts=True
        )
        self.assertEqual(len(counts), 12)
        self.assertGreater(stats.chisquare(counts).pvalue, 1e-3)

    def test_noise_is_gaussian_and_white(self):
        """Kolmogorov-Smirnov at the 0.1% level; correlations within five standard errors."""
        z = pim.Channel(np.eye(4), 2.0, 1)(np.zeros((4000, 32))).ravel()
        for part in (z.real, z.imag):
            self.assertGreater(stats.kstest(part, "norm").pvalue, 1e-3)
        other = pim.Channel(np.eye(4), 2.0, 2)(np.zeros((4000, 32))).ravel()
        for w in (other, z.conj(), *(np.roll(z, lag) for lag in (1, 4, 64, 128))):
            self.assertLess(abs(np.vdot(z, w)) / 2 / len(z), 5 / np.sqrt(len(z)))
