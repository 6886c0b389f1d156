import tracemalloc

import numpy as np
from gnuradio import pim
from gnuradio.pim.simulation import Point, Scenario
from support import TestCase, gaussian

CODE = pim.Code((4, 4))


def route(positions):
    """Channels that weaken by 15 dB along the way."""
    gains = 10 ** np.linspace(0, -0.75, positions)[:, None, None]
    return gains * gaussian(np.random.default_rng(0), positions, 8, 4)


def rate(responses, method="ed", **options):
    return pim.simulate(CODE, 8, responses=responses, methods=method, workers=1, **options)[0]


class qa_measured(TestCase):
    def test_the_interval_covers_with_more_or_fewer_positions_than_codewords(self):
        """At least 17 of 20 seeds; 95% intervals fall short of that one time in 60."""
        for positions, codewords in ((5000, 300), (700, 1000), (3, 1000)):
            responses = route(positions)
            truth = rate(responses, errors=10**9, codewords=105_000).ser
            rows = [rate(responses, codewords=codewords, seed=seed) for seed in range(2, 22)]
            self.assertGreaterEqual(sum(r.ser_low < truth < r.ser_high for r in rows), 17)

    def test_every_position_counts_once_before_errors_stop_a_point(self):
        self.assertGreaterEqual(rate(route(5000), errors=1).codewords, 5000)
        scenario = Scenario("", responses=np.arange(1, 51, dtype=np.complex64).reshape(50, 1, 1))
        seen = scenario.fading(1, 0, 1, shuffled=True)(np.ones((50, 1), np.complex64), 50).real
        np.testing.assert_allclose(np.sort(seen.ravel()) / seen.min(), np.arange(1, 51), 1e-6)
        self.assertAlmostEqual(np.mean(seen**2), 1, 5)

    def test_adaptive_does_not_depend_on_the_order(self):
        a, b = (rate(r, "adaptive", codewords=1000) for r in (route(4000), route(4000)[::-1]))
        self.assertLess(max(a.ser_low, b.ser_low), min(a.ser_high, b.ser_high))

    def test_digests_differ_from_the_first_release_only_where_the_draws_do(self):
        def digest(scenario):
            return Point(CODE, scenario, 0, ["ed"], 1).digest()[:8]

        ones = np.ones((2, 8, 2), np.complex64)
        self.assertEqual(digest(Scenario("", responses=ones[:1])), "b210e278")
        self.assertNotEqual(digest(Scenario("", responses=ones)), "39d35895")
        self.assertNotEqual(digest(Scenario.paper(2, 0).with_rician(1, None)), "5ba939e3")
        other = np.concatenate([ones[:1], -ones[:1]])
        self.assertNotEqual(*(digest(Scenario("", responses=each)) for each in (ones, other)))

    def test_memory_stays_within_three_times_the_channels(self):
        responses = np.ones((16384, 8, 16), np.complex64)
        for use in (
            lambda: rate(responses, codewords=1000),
            lambda: pim.MeasuredChannel(responses, 1),
            lambda: pim.measured_channel_cc(8, responses, 1).set_noise_power(2),
        ):
            tracemalloc.start()
            use()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            self.assertLess(responses.nbytes + peak, 3 * responses.nbytes)
