import itertools
import re

import numpy as np
from gnuradio import pim
from support import PAPER, ROOT, TestCase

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

    def test_prediction_is_within_one_and_a_half_when_subcarriers_differ(self):
        def weak(length, *gains):
            return np.r_[gains, np.ones(length - len(gains))]

        steep = pim.Code((2,) * 8, np.r_[0, 2.5 ** np.arange(7)])
        rng = np.random.default_rng(0)
        for code, gains, antennas, snr_db in (
            (pim.Code((1, 1)), weak(2, 0.1), 16, 0),
            (pim.Code((1, 1)), weak(2, 0.1), 1, 25),
            (pim.Code((16, 16)), weak(32, 0.01), 8, 8),
            (pim.Code((31, 1)), weak(32, 0), 2, 0),
            (pim.Code((15, 1, 16)), weak(32, 1e-3, 1e-3), 16, 10),
            (PAPER, 1 / weak(32, 0.01), 8, 20),
            (steep, weak(16, 0, 0), 16, 60),
            (steep, weak(16, *[0] * 5), 16, 60),
            (pim.Code((12, 9, 6, 3)), np.geomspace(1, 1e-3, 30), 16, 20),
            (pim.Code((128, 128)), 10 ** rng.normal(size=256), 4, 30),
        ):
            case = code, gains[:, None, None] * exponential(antennas, 0.5), snr_db
            self.assertTrue(1 / 1.5 < predicted(*case) / simulated(*case).ser < 1.5, (code, snr_db))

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

    def test_the_search_knows_weak_subcarriers(self):
        """The rivals are the best of all falling partitions into three or four levels."""
        for gains, rival in (([0.01], (4, 3, 1)), ([1e-3, 1e-3], (5, 1, 1, 1))):
            covariance = np.r_[gains, np.ones(8)][:8, None, None] * exponential(12, 0.5)
            self.assertEqual(pim.design_code(covariance, 15, 1, 8).partition, rival)

    def test_designed_amplitudes_are_a_minimum_of_the_prediction(self):
        """At a rate so high that the union bound's minimum lies elsewhere."""
        covariance = exponential(4, 0.7)
        code = pim.optimize_amplitudes((8, 8, 8, 8), covariance, 10)
        best = predicted(code, covariance, 10)
        for level, factor in itertools.product(np.eye(4)[1:], (-0.03, 0.03)):
            nudged = pim.Code(code.partition, code.amplitudes * (1 + factor * level))
            self.assertGreater(predicted(nudged, covariance, 10), best)

    def test_the_manuals_options_give_its_codes(self):
        manual = (ROOT / "docs" / "simulation.md").read_text()
        rows = re.findall(r"^\| `(--antennas .*?)` \| (.*?) \| (.*?) \|", manual, re.M)
        self.assertEqual(len(rows), 7)
        for options, partition, amplitudes in rows:
            printed = self.in_process("design", *options.split(), "--codewords", 1)
            found = re.search(r"--partition (\S+) --amplitudes (\S+)", printed)
            self.assertEqual(found[1], partition)
            ours, theirs = (np.array(text.split(","), float) for text in (found[2], amplitudes))
            np.testing.assert_allclose(ours, theirs, atol=6e-4)

    def test_an_impossible_request_says_what_can_be_had(self):
        self.refuses("the most is 3.1769", pim.design_code, np.eye(4), 10, 3.5)
