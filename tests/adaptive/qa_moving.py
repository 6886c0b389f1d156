"""Channels that move too slowly to average out, and too fast to keep still."""

import numpy as np
from gnuradio import pim
from gnuradio.pim.benchmark.workload import moving_array, unstructured
from numpy.testing import assert_array_equal
from support import PAPER, TestCase, gaussian, random_levels, transmit


def moving(antennas, snr_db, period, count=4000, covariance=None):
    """Levels, samples and statistics, through 8 taps with so many codewords a Doppler period."""
    covariance = pim.covariance.exponential(antennas, 0.7) if covariance is None else covariance
    h = moving_array(covariance, period, count, 32)
    levels, noise = random_levels(PAPER, count), 10 ** (-snr_db / 10)
    z = noise**0.5 * gaussian(np.random.default_rng(1), *h.shape)
    return levels, h * PAPER.modulate(levels)[..., None] + z, (covariance, noise)


class qa_moving(TestCase):
    def errors(self, antennas, snr_db, period, covariance=None):
        """Ours over ML's, after 500 codewords, and how many models were fitted."""
        levels, y, statistics = moving(antennas, snr_db, period, covariance=covariance)
        adaptive = pim.AdaptiveDetector(PAPER, antennas)
        ours, ml = (
            (detector.detect(y) != levels)[500:].sum()
            for detector in (adaptive, pim.Detector(PAPER, *statistics))
        )
        return ours / ml, adaptive._learner.updates

    def test_it_is_near_ml_when_it_cannot_follow_and_far_better_when_it_can(self):
        """ML makes over 2000 errors in each."""
        for antennas, snr_db, period, most in (
            (16, 12, 10, 1.15),
            (16, 12, 100, 0.02),
            (16, 12, 3000, 0.02),
            (4, 20, 1000, 0.02),
        ):
            self.assertLess(self.errors(antennas, snr_db, period)[0], most, (antennas, period))

    def test_a_large_array_is_followed_with_few_fits(self):
        """ML makes about 170 errors. A channel that gives no alarm takes 13 fits."""
        for covariance, period in ((None, 60), (None, 300), (unstructured(64), 60)):
            ratio, fits = self.errors(64, 5, period, covariance)
            self.assertLess(ratio, 0.1, period)
            self.assertLess(fits, 30, period)

    def test_it_follows_through_a_jump_in_gain(self):
        levels, y, _ = moving(16, 12, 300, 1500)
        for gain in (10, 0.01):
            found = pim.AdaptiveDetector(PAPER, 16).detect(
                np.concatenate([y[:1000], gain * y[1000:]])
            )
            self.assertLess((found != levels)[1000:].mean(), 1e-3, gain)

    def test_a_covariance_that_jumps_is_learnt_anew_and_not_left_to_the_filters(self):
        """ML that is told makes 774 errors. Left to the filters, there are twice as many."""
        covariance = pim.covariance.exponential(32, 0.7)
        levels, noise, y = transmit(PAPER, covariance, 8, 2800)
        ml = (pim.Detector(PAPER, covariance, noise).detect(y) != levels)[500:].sum()
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random((4, 1, 32))).repeat(
            700, axis=0
        )
        ours = (pim.AdaptiveDetector(PAPER, 32).detect(y * phases) != levels)[500:].sum()
        self.assertLess(ours, 1.7 * ml)

    def test_only_a_channel_with_no_memory_is_learnt_from_consecutive_codewords(self):
        """Its models then last for most of the memory, and not for half."""
        independent = transmit(PAPER, pim.covariance.exponential(32, 0.7), 10, 4000)[2]
        for y, fits in ((independent, 1), (moving(32, 10, 6, 4000)[1], 2)):
            adaptive = pim.AdaptiveDetector(PAPER, 32, memory=2000)
            adaptive.learn(y[:2000])
            before = adaptive._learner.updates
            adaptive.learn(y[2000:])
            self.assertEqual(adaptive._learner.updates - before, fits)

    def test_cuts_change_nothing(self):
        y = moving(4, 15, 200, 900)[1]
        whole, cut = (pim.AdaptiveDetector(PAPER, 4, memory=600) for _ in range(2))
        assert_array_equal(whole.detect(y), np.vstack(list(map(cut.detect, np.array_split(y, 61)))))
