import itertools

import numpy as np
from gnuradio import pim
from support import PAPER, TestCase

exponential = pim.covariance.exponential


def predicted(code, covariance, snr_db):
    return pim.predict_ser(code, covariance, pim.noise_power(code, covariance, snr_db))


def simulated(code, covariance, snr_db, errors=150):
    options = {"methods": "ml", "errors": errors, "codewords": 10**7}
    return pim.simulate(code, snr_db, covariance=covariance, **options)[0]


class qa_design(TestCase):
    def test_prediction_is_within_one_and_a_half_of_simulation(self):
        by_subcarrier = np.array([exponential(16, k / 20) * (1 + k / 4) for k in range(16)])
        cases = [
            (PAPER, exponential(64, 0.7), 7),
            (PAPER, exponential(64, 0.7), 30),
            (PAPER, exponential(64, 0.999), 33),
            (pim.Code((12, 9, 6, 3)), exponential(32, 0.7), 16),
            (pim.Code((16, 16)), exponential(16, 0.7), 6),
            (pim.Code((16, 16)), exponential(16, 1), 35),
            (pim.Code((512, 512)), exponential(16, 0.7), 6),
            (pim.Code((8, 8)), by_subcarrier, 5),
        ]
        for case in cases:
            measured = simulated(*case).ser
            self.assertTrue(1e-6 < measured < 1e-3, measured)
            self.assertTrue(1 / 1.5 < predicted(*case) / measured < 1.5, (case[0], case[2]))

    def test_prediction_falls_with_snr_at_any_size(self):
        for antennas in (1, 256):
            rates = [predicted(PAPER, exponential(antennas, 0.5), s) for s in range(-80, 121, 20)]
            self.assertTrue(0.74 < rates[0] <= 0.75 and rates[-1] > 0, rates)
            self.assertTrue((np.diff(np.log(rates)) < 0.02).all(), rates)

    def test_designed_amplitudes_reach_their_targets(self):
        for antennas, snr_db, target in ((32, 10, 5e-4), (16, 20, 3e-5), (8, 30, 6e-5)):
            covariance = exponential(antennas, 0.7)
            code = pim.optimize_amplitudes((8, 8, 8, 8), covariance, snr_db=snr_db)
            self.assertLess(simulated(code, covariance, snr_db, errors=400).ser_high, target)

    def test_the_search_is_near_the_best_of_all_partitions(self):
        covariance, length, wanted = exponential(24, 0.7), 10, 1.2
        code = pim.design_code(covariance, 12, wanted, length)
        self.assertEqual(code.length, length)
        self.assertGreaterEqual(code.spectral_efficiency, wanted)
        cuts = (c for n in (2, 3) for c in itertools.combinations(range(1, length), n))
        partitions = (np.diff([0, *cut, length]) for cut in cuts)
        rivals = [p for p in partitions if pim.Code(p).spectral_efficiency >= wanted]
        best = min(
            predicted(pim.optimize_amplitudes(p, covariance, 12), covariance, 12) for p in rivals
        )
        self.assertLess(predicted(code, covariance, 12), 1.2 * best)

    def test_an_impossible_request_says_what_can_be_had(self):
        self.refuses("the most is 3.1769", pim.design_code, np.eye(4), 10, 3.5)
