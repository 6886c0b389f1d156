import numpy as np
from gnuradio.pim import _native
from gnuradio.pim.reference import solvers
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment
from support import TestCase, kernel_tests, simd_target

targets = st.sampled_from(_native.simd_targets())
seeds = st.integers(0, 999)


def decide(partition, rule, costs):
    """Levels and margins for (B, K, L) costs."""
    decider = _native.Decider(partition, getattr(_native.Rule, rule), [])
    return decider.decide(costs.transpose(2, 0, 1), reliability=True)[:2]


def total(costs, levels):
    return costs[np.arange(len(costs)), levels].sum(dtype=float)


def by_scipy(costs, partition):
    slots = np.repeat(np.arange(len(partition)), partition)
    return slots[linear_sum_assignment(costs[:, slots])[1]]


@kernel_tests
class qa_solvers(TestCase):
    @given(st.lists(st.integers(1, 3), min_size=2, max_size=4), seeds, targets)
    def test_all_searches_agree(self, partition, seed, target):
        partition = tuple(partition[:3] + [1] * (len(partition) - 3))
        codebook = np.array(list(solvers.all_codewords(partition)))
        shape = 11, sum(partition), len(partition)
        costs = np.random.default_rng(seed).normal(size=shape).astype(np.float32)
        best, margins = zip(*(solvers.exhaustive(c.astype(float), codebook) for c in costs))
        for solve in (by_scipy, solvers.viterbi, solvers.transportation):
            assert_array_equal([solve(c, partition) for c in costs], best)
        assert_allclose(list(map(solvers.runner_up_margin, costs, best)), margins, atol=1e-5)
        for rule in ("assignment", "viterbi"):
            with simd_target(target):
                levels, found = decide(partition, rule, costs)
            assert_array_equal(levels, best)
            assert_allclose(found, margins, atol=1e-5)

    @given(st.lists(st.integers(1, 20), min_size=2, max_size=16), seeds, targets)
    def test_optimal_with_ties_and_lopsided_costs(self, partition, seed, target):
        rng = np.random.default_rng(seed)
        costs = rng.integers(0, 4, (4, sum(partition), len(partition))).astype(np.float32)
        costs[1] = 0
        costs[2] += 100 * rng.permutation(len(partition))
        costs[3] = np.round(rng.normal(size=costs[3].shape) * 1000)
        with simd_target(target):
            found, _ = decide(partition, "assignment", costs)
        for table, levels in zip(costs, found):
            assert_array_equal(np.bincount(levels), partition)
            self.assertEqual(total(table, levels), total(table, by_scipy(table, partition)))

    def test_a_thousand_subcarriers(self):
        partition = (128,) * 8
        costs = np.random.default_rng(2).random((1, 1024, 8), np.float32)
        best = by_scipy(costs[0], partition)
        self.on_every_target(
            lambda: assert_array_equal(decide(partition, "assignment", costs)[0][0], best)
        )

    def test_extreme_costs_give_a_codeword(self):
        values = np.float32([0, 1e-44, 1, -1e37, 1e37, 1e20])
        costs = np.random.default_rng(3).choice(values, (200, 19, 3))
        for rule in ("assignment", "viterbi"):
            levels, margins = decide((9, 7, 3), rule, costs)
            assert_array_equal(np.sort(levels), [[0] * 9 + [1] * 7 + [2] * 3] * 200)
            self.assertTrue((margins >= 0).all())

    @given(st.lists(st.integers(1, 256), min_size=2, max_size=8), seeds, targets)
    def test_selection_is_a_stable_sort(self, partition, seed, target):
        metrics = np.random.default_rng(seed).normal(size=(3, sum(partition))).astype(np.float32)
        metrics[1] = np.round(metrics[1])
        decider = _native.Decider(partition, _native.Rule.sort, [1] * (len(partition) - 1))
        with simd_target(target):
            levels, margins, _ = decider.decide(metrics[None], reliability=True)
        assert_array_equal(levels, solvers.sort_levels(metrics, partition))
        assert_array_equal(margins, [solvers.level_gaps(m, partition).min() for m in metrics])
