import csv
import itertools

import numpy as np
from gnuradio import pim
from gnuradio.pim.files import Checkpoint
from gnuradio.pim.simulation.point import Point
from gnuradio.pim.simulation.pools import LocalPool
from gnuradio.pim.simulation.result import interval
from gnuradio.pim.simulation.runner import Runner
from gnuradio.pim.simulation.scenario import Scenario
from scipy import stats
from support import METHODS, PAPER, REFERENCE_RATES, TestCase, random_covariance


class qa_simulate(TestCase):
    def test_reference_rates(self):
        """Every row, within four standard errors, from 100,000 codewords."""
        count = 100_000
        with open(REFERENCE_RATES) as file:
            rows = list(csv.DictReader(file))
        for (partition, antennas, rho, snr), group in itertools.groupby(
            rows, lambda r: tuple(r.values())[:4]
        ):
            expected = {row["method"]: row for row in group}
            code, model = (
                pim.Code(map(int, partition.split())),
                {"antennas": int(antennas), "rho": float(rho)},
            )
            for result in pim.simulate(
                code, float(snr), **model, methods=expected, errors=10**9, codewords=count
            ):
                row = expected[result.method]
                error = float(row["standard_error"]) * np.sqrt(1 + int(row["codewords"]) / count)
                self.assertAlmostEqual(result.ser, float(row["ser"]), delta=4 * error, msg=row)

    def test_eigenmode_draws_agree_with_the_full_channel(self):
        """Within the sum of their 95% intervals: nearly three standard errors."""
        for covariance in (random_covariance(12), random_covariance(12, rank=5)):
            options = {"methods": [*METHODS, "bque", "uncoded"], "errors": 10**9, "codewords": 8000}
            direct = pim.simulate(PAPER, 8, covariance=covariance, **options)
            full = pim.simulate(PAPER, 8, covariance=[covariance] * 32, **options)
            for a, b in zip(direct, full):
                self.assertLess(max(a.ser_low, b.ser_low), min(a.ser_high, b.ser_high), (a, b))
                self.assertNotEqual(a.ser, b.ser)

    def test_uncoded_is_the_chi_squared_rate(self):
        """Within 3%; the standard error is 0.5%."""
        code, noise, antennas = pim.Code((5, 5)), 0.5, 4
        [result] = pim.simulate(
            code, 10 * np.log10(2), antennas=4, rho=0, methods="uncoded", errors=30000
        )
        threshold = antennas * np.log(1 + 2 / noise) / (1 / noise - 1 / (2 + noise))
        energy = stats.gamma(antennas)
        expected = (energy.sf(threshold / noise) + energy.cdf(threshold / (2 + noise))) / 2
        self.assertAlmostEqual(result.ser / expected, 1, delta=0.03)
        self.assertEqual(result.ber, result.ser)

    def test_uncoded_has_unit_power_and_gray_labels(self):
        """On a partition whose mean energy is far from 1. Within 3%: five standard errors."""
        code, noise, antennas = pim.Code((20, 6, 3, 1)), 0.1, 4
        [result] = pim.simulate(code, 10, antennas=4, rho=0, methods="uncoded", errors=5000)
        powers = noise + np.arange(4) ** 2 / 3.5
        cuts = antennas * np.diff(np.log(powers)) / -np.diff(1 / powers)
        decided = np.diff(stats.gamma(antennas).cdf(np.r_[0, cuts, np.inf] / powers[:, None]))
        gray = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
        wrong_bits = (gray[:, None] != gray).mean(axis=-1)
        self.assertAlmostEqual(result.ser / (1 - decided.trace() / 4), 1, delta=0.03)
        self.assertAlmostEqual(result.ber / np.mean((decided * wrong_bits).sum(1)), 1, delta=0.03)

    def test_a_code_of_one_bit_has_one_rate_and_one_interval(self):
        """Its symbols go wrong together, so two of them tell no more than one codeword."""
        [row] = pim.simulate(pim.Code((1, 1)), 0, antennas=2, methods="ml")
        for end in ("", "_low", "_high"):
            for name in ("ser", "ber"):
                self.assertAlmostEqual(getattr(row, name + end), getattr(row, "cer" + end))

    def test_intervals_widen_with_the_measured_variance(self):
        """Ten codewords with 20 wrong symbols each say as much as ten errors, not 200 or 100."""
        rate, low, high = interval(200, 10 * 20**2, 10**6, 32, 2)
        np.testing.assert_allclose([low / rate, high / rate], [0.4795, 1.839], rtol=1e-3)

    def test_labels_name_the_codes(self):
        rows = pim.simulate([PAPER, PAPER], [0, 1], methods="ed", codewords=1, labels=["a", "b"])
        self.assertEqual([row.label for row in rows], list("aabb"))
        self.refuses("one string for each code", pim.simulate, [PAPER, PAPER], 0, labels="ab")

    def test_all_methods_see_the_same_draws(self):
        results = pim.simulate(PAPER, 5, antennas=16, rho=0, methods=[*METHODS, "bque"])
        self.assertEqual(len({(r.ser, r.ber, r.cer, r.codewords) for r in results}), 1)

    def test_workers_change_nothing_and_seeds_do(self):
        runs = [
            pim.simulate(PAPER, [4, 8], methods=["ml", "uncoded"], workers=n) for n in (1, 2, 7)
        ]
        self.assertEqual(runs[0], runs[1])
        self.assertEqual(runs[0], runs[2])
        self.assertNotEqual(pim.simulate(PAPER, 4, methods="ml", seed=2)[0].ser, runs[0][0].ser)

    def test_stopping(self):
        [early] = pim.simulate(PAPER, 5, methods="ml", errors=100)
        self.assertTrue(100 <= early.codeword_errors < 200)
        [clean] = pim.simulate(pim.Code((4, 4)), 30, methods="ml", codewords=12345)
        self.assertEqual((clean.codewords, clean.ser, clean.ser_low), (12345, 0, 0))
        self.assertAlmostEqual(clean.cer_high, 1 - 0.025 ** (1 / 12345))
        self.assertAlmostEqual(clean.ser_high / clean.cer_high, 2 / 8, 3)

    def test_a_point_runs_until_its_best_method_has_the_errors(self):
        ml, ed = pim.simulate(PAPER, 7, methods=["ml", "ed"], errors=50)
        self.assertTrue(50 <= ml.codeword_errors < ed.codeword_errors / 5)

    def test_the_genie_is_near_ml_and_adaptive_has_learnt_before_it_counts(self):
        options = {"antennas": 32, "errors": 10**9}
        ml, genie = pim.simulate(PAPER, 8, methods=["ml", "bque"], codewords=2000, **options)
        self.assertAlmostEqual(genie.ser / ml.ser, 1, delta=0.1)
        methods = ["ml", "adaptive", "ed"]
        ml, adaptive, ed = pim.simulate(PAPER, 15, methods=methods, codewords=100, **options)
        self.assertLess(adaptive.ser, 1.5 * ml.ser)
        self.assertGreater(ed.ser, 5 * ml.ser)

    def test_intervals_cover_when_errors_come_in_pairs(self):
        """At least 93% of 2,000; intervals that took symbols as independent would cover 85%."""
        pairs = np.random.default_rng(0).binomial(10000, 0.005, 2000)
        ends = np.array([interval(2 * n, 4 * n, 10000, 32, 2) for n in pairs.tolist()])
        covered = ((ends[:, 1] < 0.01 / 32) & (ends[:, 2] > 0.01 / 32)).mean()
        self.assertTrue(0.93 < covered < 0.98, covered)

    def test_a_checkpoint_resumes_its_own_parameters_only(self):
        path, options = self.folder / "kept", {"methods": "ml", "errors": 10**9, "codewords": 30000}

        def interrupt(fraction):
            if fraction > 0.3:
                raise KeyboardInterrupt

        point = Point(PAPER, Scenario.paper(64, 0.7), 5, ["ml"], 1)
        with self.assertRaises(KeyboardInterrupt):
            Runner(LocalPool(2), Checkpoint(path), interrupt).run([point], 10**9, 30000)
        for other in ({"rho": 0.8}, {"seed": 2}, {"rician_factor": 1, "antennas": 4}):
            kept = pim.simulate(PAPER, 5, checkpoint=path, **options, **other)
            self.assertEqual(kept, pim.simulate(PAPER, 5, **options, **other))

        count, starts = point.count, []
        point.count = lambda first, size: (starts.append(first), count(first, size))[1]
        resumed = Runner(LocalPool(2), Checkpoint(path)).run([point], 10**9, 30000)
        self.assertGreater(min(starts), 9000)
        self.assertEqual(resumed, pim.simulate(PAPER, 5, **options))
        self.assertEqual(resumed, pim.simulate(PAPER, 5, checkpoint=path, **options))
        self.assertFalse(path.exists())

    def test_a_damaged_checkpoint_is_refused(self):
        for text in ("{", '{"format": "gr-pim checkpoint", "version": 1, "points": 3}'):
            (self.folder / "kept").write_text(text)
            self.refuses("delete it", pim.simulate, PAPER, 5, checkpoint=self.folder / "kept")
