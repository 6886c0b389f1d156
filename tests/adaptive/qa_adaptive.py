from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.adaptive.estimation.modes import modes_of
from gnuradio.pim.adaptive.models import pooled
from gnuradio.pim.benchmark.workload import still_array
from gnuradio.pim.reference import kernels
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase, gaussian, kernel_tests, measured, random_levels, transmit

C = pim.covariance.exponential(64, 0.7)


def ser(found, levels):
    return (found != levels).mean()


def replay(responses, snr_db, count):
    responses = responses / np.sqrt(np.mean(abs(responses) ** 2))
    levels, noise = random_levels(PAPER, count), 10 ** (-snr_db / 10)
    channel = pim.MeasuredChannel(responses, noise, 1)
    return levels, channel(PAPER.modulate(levels)), (channel.covariance, noise)


class qa_estimation(TestCase):
    def test_a_hundred_codewords_are_nearly_the_truth(self):
        levels, noise, y = transmit(PAPER, C, 5, 20000)
        covariance, found = pim.estimate_statistics(PAPER, transmit(PAPER, C, 5, 100, seed=1)[2])
        self.assertAlmostEqual(found / noise, 1, delta=0.03)
        blind, told = (pim.Detector(PAPER, *s).detect(y) for s in ((covariance, found), (C, noise)))
        self.assertLess(ser(blind, levels), 1.2 * ser(told, levels))

    def test_fewer_snapshots_than_antennas_are_as_good_as_energy_detection(self):
        covariance = pim.covariance.exponential(128, 0.9)
        levels, noise, y = transmit(PAPER, covariance, 5, 2000)
        energy = ser(pim.Detector(PAPER, covariance, noise, "ed").detect(y), levels)
        for count in (1, 3, 4):
            with self.assertWarnsRegex(UserWarning, "too few"):
                statistics = pim.estimate_statistics(PAPER, y[:count])
            blind = pim.Detector(PAPER, *statistics).detect(y[4:])
            self.assertLess(ser(blind, levels[4:]), 1.05 * energy)

    def test_a_code_with_no_inactive_level_at_any_scale(self):
        code = pim.Code((8, 8), (1, 3))
        _, noise, y = transmit(code, C, 5, 500)
        y[7, 0, 0] = np.nan
        for scale in (1e-6, 3e4):
            covariance, found = pim.estimate_statistics(code, y * scale)
            self.assertAlmostEqual(found / scale**2 / noise, 1, delta=0.05)
            assert_allclose(covariance / scale**2, C, atol=0.08)

    def test_bad_input(self):
        for y in (np.zeros((3, 32, 4)), np.ones((0, 32, 4)), np.full((1, 32, 4), np.nan)):
            self.refuses("no codeword", pim.estimate_statistics, PAPER, y)
        self.refuses("32 subcarriers", pim.estimate_statistics, PAPER, np.ones((3, 31, 4)))


class qa_adaptive(TestCase):
    def compare(self, responses, snr_db):
        """The adaptive detector's SER after 500 codewords, and the best of the paper's four."""
        levels, y, statistics = replay(responses, snr_db, 2500)
        methods = "ml", "abque", "hsnr", "ed"
        fixed = [pim.Detector(PAPER, *statistics, method).detect(y) for method in methods]
        adaptive = pim.AdaptiveDetector(PAPER, y.shape[-1]).detect(y)
        return ser(adaptive[500:], levels[500:]), min(ser(f[500:], levels[500:]) for f in fixed)

    def test_measured_arrays(self):
        for array in ("ula", "ura"):
            for antennas in (64, 32):
                responses = measured(array)[:, 2:98:3, :antennas]
                ours, best = self.compare(responses, 0)
                self.assertLessEqual(ours, best / 2, (array, antennas))
                ours, best = self.compare(responses, 5)
                self.assertLessEqual(ours, best, (array, antennas))

    def test_still_multipath(self):
        taps = gaussian(np.random.default_rng(0), 1, 6, 48)
        ours, best = self.compare(np.fft.fft(taps, 64, axis=1)[:, :32], -2)
        self.assertLessEqual(ours, best / 2)

    def test_a_still_channel_is_learnt_with_no_trial_of_fading(self):
        flat = np.linspace(0.9, 1.1, 32)[None, :, None] * np.exp(1j * np.arange(64))
        for responses in (flat, still_array(32)):
            levels, y, _ = replay(responses, 3, 400)
            adaptive = pim.AdaptiveDetector(PAPER, 64)
            adaptive.learn(y[:200])
            with mock.patch.object(pooled, "clearly_less", side_effect=AssertionError):
                assert_array_equal(adaptive.detect(y[200:]), levels[200:])

    def test_the_papers_channel(self):
        """On the same draws as ML, with some 100 codeword errors or more."""
        for snr_db, batches in ((0, 1), (5, 2), (10, 10), (15, 40)):
            adaptive, errors = pim.AdaptiveDetector(PAPER, 64), np.zeros(2)
            adaptive.learn(transmit(PAPER, C, snr_db, 500, seed=99)[2])
            for seed in range(batches):
                levels, noise, y = transmit(PAPER, C, snr_db, 5000, seed)
                errors += [
                    ser(d.detect(y), levels) for d in (adaptive, pim.Detector(PAPER, C, noise))
                ]
            self.assertLess(errors[0], 1.15 * errors[1], snr_db)
            self.assertAlmostEqual(adaptive.snr_db, snr_db, delta=0.4)

    def test_decides_from_the_first_codeword(self):
        levels, _, y = transmit(PAPER, C, 10, 40)
        y[:3] = 0
        self.assertLess(ser(pim.AdaptiveDetector(PAPER, 64).detect(y)[3:], levels[3:]), 0.01)

    def test_recovers_from_changes(self):
        """Within 200 codewords, to under twice the rate of a detector that never knew better."""
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random(64))
        linear, planar = (replay(measured(a)[:, 2:98:3], 0, 1700)[:2] for a in ("ula", "ura"))
        rayleigh = transmit(PAPER, C, 5, 1700)[::2]
        changes = [(linear, planar, 1)]
        changes += [(s, s, factor) for s in (linear, rayleigh) for factor in (phases, 10, 0.1)]
        for (_, before), (levels, after), factor in changes:
            adaptive, after = pim.AdaptiveDetector(PAPER, 64), after * factor
            adaptive.learn(before[::-1])
            fresh = ser(pim.AdaptiveDetector(PAPER, 64).detect(after)[200:], levels[200:])
            self.assertLess(ser(adaptive.detect(after)[200:], levels[200:]), 2 * fresh)

    def test_nothing_outlasts_the_memory(self):
        y = transmit(PAPER, C[:8, :8], 10, 300)[2]
        other = np.concatenate([y[:100] * 1.05, y[100:]])
        first, second = (pim.AdaptiveDetector(PAPER, 8, memory=60) for _ in range(2))
        first.learn(y[:160])
        second.learn(other[:160])
        assert_array_equal(first.reliability(y), second.reliability(y))

    def test_a_settled_channel_is_learnt_less_often_within_the_same_memory(self):
        """Codeword 1744 opens the sample for the model at 2000, which lasts until 3744."""
        y = replay(still_array(32)[..., :16], 10, 3744)[1]
        changed = y.copy()
        changed[1744:1746] *= 1.05
        ours, other, done = *(pim.AdaptiveDetector(PAPER, 16, memory=2000) for _ in range(2)), 0
        for end, alike in ((1999, True), (2000, False), (3743, False), (3744, True)):
            ours.learn(y[done:end])
            for piece in np.array_split(changed[done:end], 7):
                other.learn(piece)
            self.assertEqual((ours.reliability(y[:9]) == other.reliability(y[:9])).all(), alike)
            done = end

    def test_nothing_outlasts_the_memory_in_memoryless_fading(self):
        """Codeword 1488 opens the sample for the model at 2000, which lasts until 3488."""
        y = transmit(PAPER, C[:16, :16], 10, 3488)[2]
        changed = y.copy()
        changed[1488] *= 1.05
        ours, other, done = *(pim.AdaptiveDetector(PAPER, 16, memory=2000) for _ in range(2)), 0
        for end, alike in ((1999, True), (3487, False), (3488, True)):
            ours.learn(y[done:end])
            other.learn(changed[done:end])
            self.assertEqual((ours.reliability(y[:9]) == other.reliability(y[:9])).all(), alike)
            done = end

    def test_16_bits_are_used_only_where_they_add_a_negligible_variance(self):
        """Beside a mode that is 60 dB stronger, they would bury the others."""
        strong = pim.covariance.steering(64, 20)
        for covariance, coarse in ((C, True), (C + 1e6 * np.outer(strong, strong.conj()), False)):
            levels = random_levels(PAPER, 200)
            y = pim.Channel(covariance, 0.1, 1)(PAPER.modulate(levels))
            modes = modes_of(covariance, np.full(64, 0.1))
            ours = pooled.PooledModel(PAPER, modes)
            with mock.patch.object(pooled, "_FEW_MODES", 64):
                exact = pooled.PooledModel(PAPER, modes)
            self.assertEqual(isinstance(ours._projection, _native.CoarseProjection), coarse)
            errors = exact._estimates(y) - PAPER.amplitudes[levels] ** 2
            added = np.mean((ours._estimates(y) - exact._estimates(y)) ** 2)
            self.assertLess(added, 0.002 * np.mean(errors**2))

    def test_a_dead_antenna_unequal_noise_and_nan(self):
        noise = 0.1 * 10 ** np.linspace(0, 1, 64)
        levels = random_levels(PAPER, 8500)
        y = pim.Channel(C, noise, 1)(PAPER.modulate(levels))
        y[..., 9] = 0
        y[[0, 3, 200], 5, 5] = np.nan, np.inf, 1e15
        live = np.arange(64) != 9
        told = pim.Detector(PAPER, C[np.ix_(live, live)], noise[live]).detect(y[..., live])
        adaptive = pim.AdaptiveDetector(PAPER, 64)
        self.assertLess(
            ser(adaptive.detect(y)[500:], levels[500:]), 1.25 * ser(told[500:], levels[500:])
        )
        assert_allclose(adaptive.statistics.noise_power[live], noise[live], rtol=0.2)

    def test_noiseless_silent_and_constant_input(self):
        levels, adaptive = random_levels(PAPER, 300), pim.AdaptiveDetector(PAPER, 3)
        self.assertIsNone(adaptive.statistics)
        clean = PAPER.modulate(levels)[..., None] * [1, 1j, 0.5]
        for y in (0 * clean, clean, np.ones_like(clean), 0 * clean):
            assert_array_equal(np.sort(adaptive.detect(y)), np.sort(levels))
        assert_array_equal(adaptive.detect(clean)[50:], levels[50:])

    def test_equals_its_twin_in_fading_and_on_a_still_channel(self):
        taps = gaussian(np.random.default_rng(0), 1, 6, 9)
        still = replay(np.fft.fft(taps, 32, axis=1), 10, 150)[1]
        for y in (transmit(PAPER, C[:9, :9], 10, 150)[2], still):
            ours, twin = (module.AdaptiveDetector(PAPER, 9) for module in (pim, pim.reference))
            assert_array_equal(ours.detect(y), twin.detect(y))
            assert_allclose(ours.reliability(y), twin.reliability(y), rtol=0.01, atol=0.01)

    @settings(max_examples=10)
    @given(st.lists(st.integers(0, 400), max_size=6))
    def test_cuts_change_nothing(self, cuts):
        y = transmit(PAPER, C[:9, :9], 5, 400)[2]
        y[250:] *= 5
        whole, cut = (pim.AdaptiveDetector(PAPER, 9, memory=200) for _ in range(2))
        pieces = [cut.detect(piece) for piece in np.split(y, sorted(cuts))]
        assert_array_equal(np.concatenate(pieces), whole.detect(y))


@kernel_tests
class qa_learnt_kernels(TestCase):
    def test_the_sample_covariance_equals_its_twin(self):
        rng = np.random.default_rng(0)
        for count, antennas in ((1, 1), (5, 3), (128, 16), (300, 37), (257, 64)):
            rows = gaussian(rng, count, antennas).astype(np.complex64)
            rows[:, 1:2] = 0

            def check(rows=rows):
                found = _native.sample_covariance(rows)
                assert_allclose(found, kernels.sample_covariance(rows), atol=1e-5)
                self.assertFalse(found[1:2].any())

            self.on_every_target(check)
        self.refuses("must hold a sample", _native.sample_covariance, np.zeros((0, 4)))

    def test_they_equal_their_twins(self):
        rng = np.random.default_rng(0)
        for steps, length in ((1, 2), (3, 37), (15, 16)):
            estimates = rng.normal(size=(steps, 9, length)).astype(np.float32)
            estimates[-1, 4, 1] = np.nan
            arguments = estimates, *rng.random((2, steps, length)), rng.random(length), 0.3, 0.1
            assert_allclose(*(k.step_costs(*arguments) for k in (_native, kernels)), atol=1e-4)
            powers, pattern = rng.random((2, 9, length)), rng.normal(size=length)
            powers[:, 2], powers[1, 3, 0] = 0, np.nan
            signs = (k.codeword_signs(powers, pattern) for k in (_native, kernels))
            assert_allclose(*signs, atol=1e-4)
