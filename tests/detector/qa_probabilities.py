import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.detector import posteriors
from gnuradio.pim.reference import kernels, solvers
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from support import PAPER, TestCase, kernel_tests, transmit

C = pim.covariance.exponential(8, 0.7)
LONG = pim.Code((24, 24, 24, 24))  # 390,625 states, so its probabilities are approximate


def enumerated(costs, partition):
    codebook = np.array(list(solvers.all_codewords(partition)))
    totals = costs.astype(float)[:, np.arange(sum(partition)), codebook].sum(axis=-1)
    return np.einsum("bc,ckl->bkl", softmax(-totals, axis=1), np.eye(len(partition))[codebook])


class qa_probabilities(TestCase):
    def test_equal_enumeration_at_any_snr(self):
        for partition in ((1, 1), (3, 2, 2), (2, 1, 1, 1, 2)):
            code = pim.Code(partition)
            for snr_db in (-40, 0, 10, 80):
                _, noise, y = transmit(code, C, snr_db, 9)
                y[1] = y[
                    1, :1
                ]  # no codeword at all: its cheapest levels are far from the partition
                for module in (pim, pim.reference):
                    detector = module.Detector(code, C, noise, "ed")
                    found = detector.probabilities(y)
                    self.assertEqual(found.dtype, np.float32)
                    assert_allclose(found, enumerated(detector.costs(y), partition), atol=1e-5)

    @kernel_tests
    def test_the_kernel_equals_its_twin(self):
        for partition in ((1, 1), (5, 1, 3), (1,) * 7):
            weights = np.random.default_rng(0).random((11, sum(partition), len(partition)))
            twin = kernels.trellis_marginals(partition, weights)
            self.on_every_target(
                lambda p=partition, w=weights, t=twin: assert_allclose(
                    _native.trellis_marginals(p, w), t, atol=1e-6
                )
            )
        self.refuses("shape", _native.trellis_marginals, (2, 2), np.ones((1, 4, 3)))
        self.refuses("too large", _native.trellis_marginals, (200,) * 3, np.ones((1, 600, 3)))

    def test_they_are_calibrated(self):
        """The errors that they expect are those made, within four standard errors."""
        for code, count in ((PAPER, 400), (LONG, 130)):
            levels, noise, y = transmit(code, C, 8, count)
            found = pim.Detector(code, C, noise).probabilities(y)
            wrong = (found.argmax(axis=-1) != levels).mean()
            self.assertAlmostEqual((1 - found.max(axis=-1)).mean() / wrong, 1, delta=0.1)

    def test_the_approximation_is_near_the_trellis(self):
        for snr_db in (-10, 5, 20, 60):
            _, noise, y = transmit(LONG, C, snr_db, 4)
            detector = pim.Detector(LONG, C, noise)
            exact = posteriors.exact_posteriors(detector.costs(y), LONG.partition, _native)
            assert_allclose(detector.probabilities(y), exact, atol=0.01)

    def test_any_input_gives_a_composition(self):
        for code in (PAPER, LONG, pim.Code((700, 300)), pim.Code((3,) * 16)):
            levels, noise, y = transmit(code, np.eye(2048 // code.length), 60, 6)
            y[0, 5], y[1], y[2], y[3], y[4] = np.nan, np.inf, 0, y[3] * 1e12, y[4, :1]
            detector = pim.Detector(code, np.eye(y.shape[-1]), noise)
            found = detector.probabilities(y)
            assert_allclose(found.sum(axis=2), 1, atol=1e-5)
            assert_allclose(found.sum(axis=1), np.tile(code.partition, (6, 1)), atol=0.02)
            assert_allclose(found[1], np.tile(code.partition, (code.length, 1)) / code.length, 1e-3)
            if code is PAPER:
                assert_array_equal(found[0].argmax(axis=-1), levels[0])
            self.assertEqual(detector.probabilities(y[:0]).shape, (0, *found.shape[1:]))
