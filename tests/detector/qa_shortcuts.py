"""The cheap ways to ML's decisions: a screen of the strongest modes, and few modes row by row."""

import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.benchmark.workload import unstructured
from gnuradio.pim.reference import kernels
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase, gaussian, kernel_tests, random_covariance, transmit

CASES = {
    "unstructured": (PAPER, unstructured(64), 10),
    "folded": (PAPER, pim.covariance.exponential(64, 0.7 * np.exp(0.5j)), 15),
    "singular": (pim.Code((9, 8)), random_covariance(51, 3) + random_covariance(51, 40) / 99, 0),
    "one strong mode": (pim.Code((7, 7, 7)), 1e4 * random_covariance(64, 1) + np.eye(64), 36),
}


def samples(code, covariance, snr_db):
    """Codewords as expected, with some so noisy or unlike the model that they leave a doubt."""
    _, noise, y = transmit(code, covariance, snr_db, 96)
    rng = np.random.default_rng(1)
    y[::3] += (noise * rng.uniform(0, 30, (32, 1, 1))) ** 0.5 * gaussian(rng, *y[::3].shape)
    weakest = np.linalg.eigh(covariance)[1][:, 0]
    y[1::6] += noise**0.5 * 20 * gaussian(rng, 16, code.length, 1) * weakest
    return noise, y


@kernel_tests
class qa_shortcuts(TestCase):
    def test_the_screen_bounds_its_errors(self):
        for name, (code, covariance, snr_db) in CASES.items():
            noise, y = samples(code, covariance, snr_db)
            rough, bounds = np.split(
                pim.Detector(code, covariance, noise)._engine._screen.apply(y), 2
            )
            exact = pim.reference.Detector(code, covariance, noise)._engine.costs(y)
            errors = np.diff(rough - exact.transpose(2, 0, 1), axis=0) / np.diff(bounds, axis=0)
            self.assertLessEqual(abs(errors).max(), 1, name)
            if name == "unstructured":
                self.assertGreater(abs(errors).max(), 0.7)

    def test_the_screen_changes_no_decision(self):
        for name, (code, covariance, snr_db) in CASES.items():
            noise, y = samples(code, covariance, snr_db)
            y[5, 3, 2], y[70:90] = np.nan, 0
            detector = pim.Detector(code, covariance, noise, threads=2)

            def check(detector=detector, y=y, name=name):
                whole = detector._engine.decide(y, reliability=True).levels
                assert_array_equal(detector.detect(y), whole, name)

            self.on_every_target(check)

    def test_only_a_doubt_reaches_the_whole_front_end(self):
        """Here that sends the levels in the wrong order, so it shows where it has run."""
        code, covariance, snr_db = CASES["unstructured"]
        levels, noise, y = transmit(code, covariance, snr_db, 200)
        engine, wrong = pim.Detector(code, covariance, noise)._engine, np.zeros((1, 4, 2))
        wrong[0, :, 0] = np.arange(4)
        front = _native.Projection(32, np.ones(64), False, np.zeros((1, 0, 64)), wrong)
        found = _native.detect(front, engine._kernel("ml")[1], y, 1, False, False, engine._screen)
        self.assertGreater((found[0] == levels).all(axis=1).mean(), 0.85)

    def test_no_screen_where_it_would_not_pay(self):
        for covariance, noise in ((unstructured(64), 3), (unstructured(8), 0.1)):
            self.assertIsNone(pim.Detector(PAPER, covariance, noise)._engine._screen)

    def test_few_modes_equal_their_twin(self):
        rng = np.random.default_rng(0)
        for modes, groups, antennas in np.ndindex(8, 2, 2):
            groups, antennas = (1, 3)[groups], (24, 96)[antennas]
            rows = gaussian(rng, groups, modes, antennas)
            rows = rows.real if modes == 2 else rows * (np.arange(antennas) > modes)
            arguments = 3, rng.random(antennas), False, rows, rng.random((groups, 2, modes + 2))
            y = gaussian(rng, 35, 3, antennas).astype(np.complex64)
            ours, twin = _native.Projection(*arguments), kernels.Projection(*arguments).apply(y)
            self.on_every_target(
                lambda ours=ours, y=y, twin=twin: assert_allclose(ours.apply(y), twin, rtol=1e-4)
            )
