"""The cheap ways to ML's decisions: a screen in 16 bits, and few modes row by row."""

import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.benchmark.workload import unstructured
from gnuradio.pim.reference import kernels
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase, gaussian, kernel_tests, random_covariance, transmit

CASES = {
    "unstructured": (PAPER, unstructured(64), 10),
    "every mode": (PAPER, random_covariance(63, 63), 30),
    "two blocks": (PAPER, pim.covariance.exponential(96, 0.7) + 0.1, 10),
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
            self.assertGreater(abs(errors).max(), 0.7 if name == "unstructured" else 0.01, name)

    def test_the_bound_holds_where_every_sample_rounds_the_same_way(self):
        code, covariance, snr_db = CASES["every mode"]
        noise = pim.noise_power(code, covariance, snr_db)
        vectors = np.linalg.eigh(covariance)[1].T.copy()
        # Each error is 0.45 of a unit, along a mode that has a large weight and some power.
        y = 23000 * (0.999 * vectors[-1] + 0.045 * vectors[: code.length])
        signs = np.sign(vectors[: code.length].view(float))
        for _ in range(20):
            parts = (23000 * y / np.linalg.norm(y, axis=1, keepdims=True)).view(float)
            y = (np.round(parts - 0.45 * signs) + 0.45 * signs).view(complex)
        y = (y[None] / 3000).astype(np.complex64)
        rough, bounds = np.split(pim.Detector(code, covariance, noise)._engine._screen.apply(y), 2)
        exact = pim.reference.Detector(code, covariance, noise)._engine.costs(y)
        errors = np.diff(rough - exact.transpose(2, 0, 1), axis=0) / np.diff(bounds, axis=0)
        # That is 72% of the worst that the samples can do, which is 46% of the bound.
        self.assertAlmostEqual(abs(errors).max(), 0.33, delta=0.06)

    def test_the_coarse_projection_equals_its_twin(self):
        rng = np.random.default_rng(0)
        for antennas, modes, kind in [(1, 1, 0), (7, 5, 1), (33, 20, 2), (64, 64, 0), (50, 17, 3)]:
            rows = (
                gaussian(rng, modes, antennas) if kind < 2 else rng.normal(size=(modes, antennas))
            )
            rows[:8, : antennas // 3] = rows[8:16, antennas // 2 :] = 0
            rows /= np.linalg.norm(rows, axis=1, keepdims=True)
            arguments = 3, np.ones(antennas), kind == 3, rows, rng.random((5, modes + 2))
            y = gaussian(rng, 23, 3, antennas).astype(np.complex64)
            # The largest numbers that the integers have to hold, and none.
            y[0, 0], y[0, 1], y[0, 2], y[1] = 9j * rows[0].conj(), -9 * rows[0].conj(), 0, 0
            y[1, :, 0], y[1, 0, -1] = (1 + 1j, -1 - 1j, 1e6), y[1, 0, -1] + 1
            ours = _native.CoarseProjection(*arguments)
            twin = kernels.CoarseProjection(*arguments).apply(y)

            def check(ours=ours, y=y, twin=twin):
                errors = abs(ours.apply(y) / twin - 1)
                # A few samples lie so near a half that they round the other way.
                self.assertLess(np.quantile(errors, 0.8), 1e-6)
                self.assertLess(errors.max(), 1e-4)

            self.on_every_target(check)
        for folds, rows in ((False, [[0.8, 0.8]]), (True, [[0.5j, 0.5]])):
            with self.assertRaisesRegex(ValueError, "no longer than 1"):
                _native.CoarseProjection(3, np.ones(2), folds, np.array(rows), np.ones((1, 3)))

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
        for covariance, noise in ((unstructured(64), 3000), (unstructured(8), 0.1)):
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
