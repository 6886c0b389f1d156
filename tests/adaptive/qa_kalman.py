"""The bank of Kalman filters that follows a moving channel."""

import numpy as np
from gnuradio import pim
from gnuradio.pim.adaptive.estimation.modes import modes_of
from gnuradio.pim.adaptive.models import KalmanBank
from gnuradio.pim.code import solver_for
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase, gaussian, kernel_tests, random_levels


def gauss_markov(code, antennas, count, renewal=0.01):
    """Levels, samples with random phases, and modes, at 15 dB on unequal noise."""
    rng, covariance = np.random.default_rng(7), pim.covariance.exponential(antennas, 0.7j)
    h = gaussian(rng, count, code.length, antennas) @ np.linalg.cholesky(covariance).T
    for b in range(1, count):
        h[b] = (1 - renewal) ** 0.5 * h[b - 1] + renewal**0.5 * h[b]
    levels, noise = random_levels(code, count), 0.03 * np.linspace(1, 1.5, antennas)
    x = code.modulate(levels) * np.exp(2j * np.pi * rng.random(levels.shape))
    y = h * x[..., None] + noise**0.5 * gaussian(rng, *h.shape)
    return levels, y.astype(np.complex64), modes_of(covariance, noise)


@kernel_tests
class qa_kalman(TestCase):
    def test_it_equals_its_twin_through_a_jump_in_gain_and_a_nan(self):
        for partition, amplitudes, antennas in (
            ((8, 8, 8, 8), None, 16),
            ((20, 17), (1, 3), 5),
            ((2, 1, 1), None, 3),
        ):
            code = pim.Code(partition, amplitudes)
            _, y, modes = gauss_markov(code, antennas, 30)
            y[12:] *= 8
            y[20, 1, 0] = np.nan
            twin = KalmanBank(pim.reference.Code(partition, amplitudes), modes).track(y)
            told = np.arange(30) != 20

            def check(code=code, y=y, modes=modes, twin=twin, told=told):
                ours = KalmanBank(code, modes).track(y)
                for name, pair in (
                    ("costs", [each.costs[:, told] for each in (ours, twin)]),
                    ("errors", [each.square_errors[..., told] for each in (ours, twin)]),
                    ("predictions", [each.bank.costs(y[-3:]) for each in (ours, twin)]),
                ):
                    assert_allclose(*pair, rtol=0.01, atol=0.01, err_msg=name, equal_nan=False)

            self.on_every_target(check)

    def test_it_recovers_from_silence_and_wild_samples(self):
        levels, y, modes = gauss_markov(PAPER, 16, 60)
        for wild in (0, 1e-20, 1e5, 1e15, np.inf, np.nan):
            y[20:30] = wild
            costs = KalmanBank(PAPER, modes).track(y).costs[:, 40:].copy()
            self.assertLess((solver_for(PAPER).decide(costs)[0] != levels[40:]).mean(), 0.01, wild)

    def test_tracking_leaves_the_bank_as_it_was_and_cuts_change_nothing(self):
        _, y, modes = gauss_markov(PAPER, 4, 40)
        bank = KalmanBank(PAPER, modes)
        whole, first = bank.track(y), bank.track(y[:27])
        second = first.bank.track(y[27:])
        assert_array_equal(np.concatenate([first.costs, second.costs], axis=1), whole.costs)
        assert_array_equal(np.append(first.closures, second.closures), whole.closures)

    def test_it_is_near_ml_in_independent_fading_and_far_better_in_slow_fading(self):
        """ML makes over 1000 errors in each."""
        for renewal, most in ((1, 1.05), (0.01, 0.25)):
            levels, y, modes = gauss_markov(PAPER, 4, 300, renewal)
            costs = KalmanBank(PAPER, modes).track(y).costs
            ours = (solver_for(PAPER).decide(costs)[0] != levels).sum()
            ml = (pim.Detector(PAPER, modes.covariance(), modes.noise).detect(y) != levels).sum()
            self.assertLess(ours, most * ml, renewal)
