import collections
import contextlib
import importlib.util
import itertools
import logging
import time
import unittest
from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.files import Checkpoint
from gnuradio.pim.simulation import runner
from gnuradio.pim.simulation.pools import DaskPool
from support import PAPER, TestCase


class EveryThirdFails:
    """A job with no code or channel in it. It counts how often it is looked at."""

    sums_shape, least_trials, looks = (1,), 1, 0

    def digest(self, *more):
        return str(id(self))

    def largest_chunk(self):
        return 6

    def count(self, first, count):
        return np.array([sum(trial % 3 == 0 for trial in range(first, first + count))])

    def errors(self, sums):
        self.looks += 1
        return sums[0]

    def results(self, trials, sums):
        return [(trials, sums[0])]


class BackwardPool:
    """Finishes the newest chunk first."""

    def __init__(self):
        self.chunks = collections.deque()

    def capacity(self):
        return 4

    def submit(self, ticket, point, first, count):
        self.chunks.appendleft((ticket, point.count(first, count)))

    def collect(self):
        self.chunks.rotate()
        return self.chunks.pop()


class qa_runner(TestCase):
    def test_any_job_runs_and_the_work_for_each_does_not_grow_with_their_number(self):
        looks = []
        for count in (30, 300):
            jobs, shown = [EveryThirdFails() for _ in range(count)], []
            rows = runner.Runner(BackwardPool(), Checkpoint(None), shown.append).run(jobs, 5, 100)
            self.assertEqual(rows, [(18, 6)] * count)
            self.assertEqual((shown, shown[-1]), (sorted(shown), 1))
            looks.append(np.mean([job.looks for job in jobs]))
        self.assertLess(looks[1], 1.2 * looks[0])

    def test_a_slow_checkpoint_is_saved_less_often(self):
        """On a clock of the test's own, where a step takes 0.1 s and a save 2 s."""
        spent = collections.Counter()
        checkpoint = Checkpoint(None)
        checkpoint.save = lambda: spent.update(saving=2)
        with mock.patch.object(runner, "time", mock.Mock(monotonic=spent.total)):
            slow = runner.Runner(BackwardPool(), checkpoint, lambda _: spent.update(working=0.1))
            slow.run([EveryThirdFails() for _ in range(1000)], 5, 100)
        self.assertTrue(0.03 < spent["saving"] / spent.total() < 0.08, spent)

    def test_a_sweep_past_the_limit_is_refused_before_anything_is_built(self):
        with mock.patch("gnuradio.pim.simulation.sweep.Scenario", None):
            for snrs, options in (
                (0, {"antennas": range(1, 1025), "rho": np.linspace(0, 1, 10)}),
                (range(10**12), {}),
                (itertools.count(), {}),
            ):
                self.refuses("1 to 10000", pim.simulate, PAPER, snrs, **options)

    @unittest.skipUnless(importlib.util.find_spec("distributed"), "needs Dask's distributed")
    def test_closing_a_cluster_with_chunks_under_way_logs_nothing(self):
        import distributed

        local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(n_workers=0, silence_logs=50, **local) as cluster,
            self.assertNoLogs("tornado.application", logging.ERROR),
            self.assertNoLogs("asyncio", logging.ERROR),
        ):
            with contextlib.closing(DaskPool(cluster.scheduler_address)) as pool:
                pool.submit(None, mock.Mock(count=max), 0, 1)
                self.assertIsNone(pool.collect())
            # This one's race cannot be forced.
            self.assertEqual(logging.getLogger("distributed.batched").level, logging.CRITICAL)
            time.sleep(0.1)
