"""`interference=`, against the likelihood with the full covariance."""

import itertools
import pickle

import numpy as np
from gnuradio import pim
from numpy.testing import assert_allclose, assert_array_equal
from support import METHODS, PAPER, TestCase, covariances, random_covariance, random_levels

SMALL = pim.Code((2, 2, 1))
NOISE = np.linspace(0.1, 0.4, 6)
INTERFERENCES = {
    "one source": 1e3 * random_covariance(6, 1, seed=7),
    "real, of full rank": random_covariance(6, seed=8).real,
    "on some subcarriers": np.array([k % 3 * 50 * random_covariance(6, 2, k) for k in range(5)]),
}


def transmit(code, C, noise, Q, count):
    levels = random_levels(code, count)
    return levels, pim.Channel(C, noise, 1, interference=Q)(code.modulate(levels))


def exact_costs(code, C, noise, Q, y):
    """(B, K, L) of y^H R^-1 y + ln det R, with R = |x|² C + P_z + Q. It whitens nothing."""
    costs = []
    for amplitude in code.amplitudes:
        R = amplitude**2 * C + np.diag(noise) + Q
        form = np.sum(y.conj() * (np.linalg.inv(R) @ y[..., None])[..., 0], axis=-1).real
        costs.append(form + np.linalg.slogdet(R)[1])
    return np.stack(costs, axis=-1)


class qa_interference(TestCase):
    def test_ml_is_the_brute_force_likelihood(self):
        book = np.array(sorted(set(itertools.permutations([0, 0, 1, 1, 2]))))
        for (shape, C), (kind, Q) in itertools.product(
            covariances(6, 5).items(), INTERFERENCES.items()
        ):
            y = transmit(SMALL, C, NOISE, Q, 25)[1]
            costs = exact_costs(SMALL, C, NOISE, Q, y)
            totals = costs[:, np.arange(5), book].sum(axis=-1)
            best, second = np.sort(totals)[:, :2].T
            costs -= costs.min(axis=-1, keepdims=True)
            for make, method in itertools.product(
                (pim.Detector, pim.reference.Detector), ("ml", "viterbi")
            ):
                with self.subTest(shape=shape, kind=kind, make=make, method=method):
                    detector = make(SMALL, C, NOISE, method, interference=Q)
                    assert_array_equal(detector.detect(y), book[totals.argmin(axis=1)])
                    assert_allclose(detector.reliability(y), second - best, atol=2e-3)
                    assert_allclose(detector.costs(y), costs, rtol=1e-4, atol=2e-3)

    def test_every_method_is_itself_on_whitened_samples(self):
        """With a Cholesky factor, which is not the detector's own whitener."""
        for shape, Q in itertools.product(("exponential", "low rank"), INTERFERENCES.values()):
            C = covariances(6, 5)[shape]
            y = transmit(SMALL, C, NOISE, Q, 25)[1]
            W = np.linalg.inv(np.linalg.cholesky(np.diag(NOISE) + Q))
            white, white_C = (W @ y[..., None])[..., 0], W @ C @ W.conj().swapaxes(-1, -2)
            for make, method in itertools.product((pim.Detector, pim.reference.Detector), METHODS):
                ours = make(SMALL, C, NOISE, method, interference=Q)
                plain = pim.reference.Detector(SMALL, white_C, 1, method)
                assert_array_equal(ours.detect(y), plain.detect(white))
                assert_allclose(ours.metrics(y), plain.metrics(white), rtol=1e-3, atol=1e-3)
                assert_allclose(ours.reliability(y), plain.reliability(white), atol=5e-3)

    def test_a_large_array_nulls_a_source_at_any_power_and_scale(self):
        C, source = pim.covariance.exponential(64, 0.7), random_covariance(64, 1)
        for power, unit in ((1e2, 1), (1e8, 1), (1e4, 1e-30), (1e4, 1e30)):
            Q, noise = unit * power * source, np.full(64, unit * 0.1)
            levels, y = transmit(PAPER, unit * C, noise, Q, 100)
            told = pim.Detector(PAPER, unit * C, noise, threads=2, interference=Q)
            # With no interference 1.5e-4 are wrong, and the null takes one antenna of 64.
            self.assertLess((told.detect(y) != levels).mean(), 2e-3)
            untold = pim.Detector(PAPER, unit * C, noise)
            self.assertGreater((untold.detect(y) != levels).mean(), 0.3)

    def test_interference_may_stand_in_for_the_noise(self):
        C, Q = covariances(6, 5)["unstructured"], np.diag(NOISE)
        y = transmit(SMALL, C, 0, Q, 25)[1]
        costs = pim.Detector(SMALL, C, 1e-50, interference=Q).costs(y)
        assert_allclose(costs, pim.Detector(SMALL, C, NOISE).costs(y), atol=1e-3)

    def test_zeros_are_no_interference(self):
        C = pim.covariance.exponential(64, 0.7)
        y = transmit(PAPER, C, 0.5, 0 * C, 20)[1]
        assert_array_equal(y, transmit(PAPER, C, 0.5, None, 20)[1])
        with_zeros = pim.Detector(PAPER, C, 0.5, interference=0 * C)
        assert_array_equal(with_zeros.costs(y), pim.Detector(PAPER, C, 0.5).costs(y))

    def test_copies_and_lost_samples(self):
        C, Q = np.eye(6), np.diag([6.0, 0, 0, 0, 0, 0])
        y = transmit(SMALL, C, 1, Q, 9)[1]
        y[0, 1, 2] = np.nan
        for method in METHODS:
            detector = pim.Detector(SMALL, C, 1, method, interference=Q)
            copy = pickle.loads(pickle.dumps(detector))
            assert_array_equal(copy.reliability(y), detector.reliability(y))
            self.assertEqual(copy.detect(y)[0].tolist(), [0, 0, 1, 1, 2])
            self.assertEqual(copy.reliability(y)[0], 0)
            self.assertIn("SINR -3.0 dB", repr(copy))

    def test_bad_interference_is_refused_everywhere(self):
        C, stack = np.eye(2), np.array([np.eye(2)] * 5)
        detectors = (
            lambda Q: pim.Detector(SMALL, C, 1, interference=Q),
            lambda Q: pim.reference.Detector(SMALL, C, 1, interference=Q),
            lambda Q: pim.detector_cb(SMALL, C, 1, interference=Q),
            lambda Q: pim.predict_ser(SMALL, C, 1, interference=Q),
            lambda Q: pim.simulate(SMALL, 0, antennas=2, interference=Q),
        )
        channels = (
            lambda Q: pim.Channel(stack, 1, interference=Q),
            lambda Q: pim.simo_channel_cc(5, C, 1, interference=Q),
        )
        for words, Q in (
            ("must be square", 0.5),
            ("must be square", [1, 1]),
            ("must be an array", "loud"),
            ("number of antennas is 2", np.eye(3)),
            ("for 4 subcarriers", stack[:4]),
            ("NaN or Inf", [[np.inf, 0], [0, 1]]),
            ("not Hermitian", [[1, 1j], [1j, 1]]),
            ("not positive semi-definite", [[1, 2], [2, 1]]),
            ("past the limit", 1e300 * C),
        ):
            for make in detectors + channels:
                self.refuses(f"^interference.*{words}", make, Q)
        for make in detectors:
            self.refuses("120 dB over the noise", make, 1e13 * np.ones((2, 2)))
        huge = np.broadcast_to(0.0, (2000, 64, 64))
        self.refuses("^interference.*limit", pim.Channel, np.eye(64), 1, interference=huge)
