"""Channels that move too slowly to average out, and too fast to keep still."""

import numpy as np
from gnuradio import pim
from gnuradio.pim.benchmark.workload import unstructured
from gnuradio.pim.channel.doppler import BETWEEN_KNOTS, KNOTS_A_PERIOD, ClarkeGains
from numpy.testing import assert_array_equal
from support import PAPER, TestCase, gaussian, random_levels


def moving(antennas, snr_db, period, count=4000, covariance=None):
    """Levels, samples and statistics, through 8 taps with so many codewords a Doppler period."""
    covariance = pim.covariance.exponential(antennas, 0.7) if covariance is None else covariance
    powers = np.exp(-np.arange(8) / 3)
    whole, part = np.divmod(np.arange(count) / period * KNOTS_A_PERIOD, 1)
    knots = ClarkeGains(covariance, powers / powers.sum(), 1).knots(0, int(whole[-1]) + 9)
    around = knots[whole.astype(int)[:, None] + np.arange(8)]
    taps = np.einsum("bi,biln->bln", BETWEEN_KNOTS.weights(part), around)
    h = np.exp(-2j * np.pi * np.outer(np.arange(32), np.arange(8)) / 40) @ taps
    levels, noise = random_levels(PAPER, count), 10 ** (-snr_db / 10)
    z = noise**0.5 * gaussian(np.random.default_rng(1), *h.shape)
    return levels, h * PAPER.modulate(levels)[..., None] + z, (covariance, noise)


class qa_moving(TestCase):
    def test_it_is_near_ml_when_it_cannot_follow_and_far_better_when_it_can(self):
        """ML makes over 2000 errors in each."""
        for antennas, snr_db, period, most in (
            (16, 12, 100, 1.15),
            (16, 12, 3000, 0.3),
            (4, 20, 1000, 0.5),
        ):
            levels, y, statistics = moving(antennas, snr_db, period)
            ours, ml = (
                (detector.detect(y) != levels)[500:].sum()
                for detector in (
                    pim.AdaptiveDetector(PAPER, antennas),
                    pim.Detector(PAPER, *statistics),
                )
            )
            self.assertLess(ours, most * ml, (antennas, period))

    def test_a_large_array_that_has_shown_few_doppler_periods(self):
        """ML makes about 170 errors. Without structure, the limit is the manual's."""
        for covariance, period, most in (
            (None, 60, 1.15),
            (None, 300, 0.8),
            (unstructured(64), 60, 1.8),
        ):
            levels, y, statistics = moving(64, 5, period, covariance=covariance)
            ours, ml = (
                (detector.detect(y) != levels)[500:].sum()
                for detector in (pim.AdaptiveDetector(PAPER, 64), pim.Detector(PAPER, *statistics))
            )
            self.assertLess(ours, most * ml, period)

    def test_cuts_change_nothing(self):
        y = moving(4, 15, 200, 900)[1]
        whole, cut = (pim.AdaptiveDetector(PAPER, 4, memory=600) for _ in range(2))
        assert_array_equal(whole.detect(y), np.vstack(list(map(cut.detect, np.array_split(y, 61)))))
