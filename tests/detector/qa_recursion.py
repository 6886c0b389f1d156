import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.channel import exponential
from gnuradio.pim.reference import kernels
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase, kernel_tests, simd_target, transmit


def recurses(detector):
    return isinstance(detector._engine._kernel("ml")[0], _native.Recursion)


@kernel_tests
class qa_recursion(TestCase):
    @given(
        st.integers(1, 16),
        st.integers(1, 19),
        st.integers(1, 40),
        st.integers(0, 3),
        st.sampled_from(_native.simd_targets()),
    )
    def test_kernel_equals_its_twin(self, forms, subcarriers, antennas, codewords, target):
        rng = np.random.default_rng(1)
        shapes = antennas, antennas, (forms, antennas), (forms, antennas), forms
        arguments = subcarriers, *(rng.random(shape) for shape in shapes)
        y = rng.normal(size=(codewords, subcarriers, 2 * antennas)).view(complex)
        with simd_target(target):
            found = _native.Recursion(*arguments).apply(y)
        assert_allclose(found, kernels.Recursion(*arguments).apply(y), rtol=1e-4)

    def test_costs_are_the_likelihood_of_any_chain(self):
        rng = np.random.default_rng(2)
        places = np.cumsum(rng.random(33))
        uneven = np.exp(-abs(places[:, None] - places))
        chains = [exponential(64, rho) for rho in (0, 0.7, -0.5, 0.999)]
        for covariance in (*chains, uneven, exponential(256, 0.9)):
            for snr in (-10, 10, 40):
                _, noise, y = transmit(PAPER, covariance, snr, 5)
                noise *= rng.uniform(0.2, 2, len(covariance))
                detector = pim.Detector(PAPER, covariance, noise)
                twin = pim.reference.Detector(PAPER, covariance, noise)
                with self.subTest(rho=covariance[0, 1], snr=snr):
                    self.assertTrue(recurses(detector))
                    assert_allclose(detector.costs(y), twin.costs(y), rtol=1e-4, atol=2e-3)

    def test_decisions_are_the_references_at_any_snr(self):
        covariance = exponential(64, 0.7)
        for snr in (-60, -30, -14, 0, 110):
            _, noise, y = transmit(PAPER, covariance, snr, 100)
            expected = pim.reference.Detector(PAPER, covariance, noise).detect(y)
            assert_array_equal(pim.Detector(PAPER, covariance, noise).detect(y), expected)

    def test_it_is_used_only_where_it_is_exact(self):
        covariance, nudge = exponential(64, 0.7), np.zeros((64, 64))
        nudge[3, 60] = nudge[60, 3] = 1e-9
        alive = np.arange(64) != 9
        self.assertTrue(recurses(pim.Detector(PAPER, covariance, 0.1)))
        for other, noise in (
            (covariance + nudge, 0.1),
            (covariance + 1e-9 * np.eye(64), 0.1),
            (covariance * np.outer(alive, alive), 0.1),
            (exponential(64, 0.7j), 0.1),
            (exponential(64, 1), 0.1),
            ([covariance] * 32, 0.1),
            (covariance, np.geomspace(1e-6, 1, 64)),
            (covariance, 1e3),
        ):
            self.assertFalse(recurses(pim.Detector(PAPER, other, noise)))

    def test_shapes_must_agree(self):
        one, two = np.ones(3), np.ones((2, 3))
        self.refuses("disagree", _native.Recursion, 4, one, one, two, two, one)
