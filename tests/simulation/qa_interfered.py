"""Sweeps and predictions with `interference=`."""

import numpy as np
from gnuradio import pim
from gnuradio.pim.files import Checkpoint
from gnuradio.pim.simulation.point import Point
from gnuradio.pim.simulation.pools import LocalPool
from gnuradio.pim.simulation.runner import Runner
from gnuradio.pim.simulation.scenario import Scenario
from support import TestCase, gaussian, random_covariance, random_levels

CODE, C = pim.Code((4, 4)), pim.covariance.exponential(6, 0.7)
SOURCES = 100 * random_covariance(6, 2)
NARROW = np.array([(k < 3) * 100 * random_covariance(6, 3, k) for k in range(8)])
COUNT = 20000
OPTIONS = {"antennas": 6, "errors": 10**9, "codewords": COUNT, "workers": 1}


class qa_interfered(TestCase):
    def test_rates_are_those_of_the_channel_and_the_detector(self):
        """Within five standard errors of the difference, whichever way the sweep draws."""
        levels, noise = random_levels(CODE, COUNT), pim.noise_power(CODE, C, 0)
        for Q, factor in ((SOURCES, 0), (NARROW, 0), (SOURCES, 2)):
            channel = pim.Channel(C, noise, 5, rician_factor=factor, interference=Q)
            y, told = channel(CODE.modulate(levels)), pim.covariance.rician(C, factor)
            for row in pim.simulate(CODE, 0, rician_factor=factor, interference=Q, **OPTIONS):
                found = pim.Detector(CODE, told, noise, row.method, interference=Q).detect(y)
                cer = (found != levels).any(axis=1).mean()
                self.assertLess(abs(row.cer - cer), 5 * np.sqrt(2 * cer * (1 - cer) / COUNT))

    def test_measured_channels_get_it_too(self):
        """Interference that is white is more noise, to within five standard errors."""
        options = {"responses": gaussian(np.random.default_rng(0), 50, 8, 6), "methods": "ed"}
        [noisy] = pim.simulate(CODE, 0, **options, **OPTIONS)
        [row] = pim.simulate(CODE, 10, interference=0.9 * np.eye(6), **options, **OPTIONS)
        self.assertLess(abs(row.cer - noisy.cer), 5 * np.sqrt(2 * noisy.cer / COUNT))

    def test_the_prediction_is_within_one_and_a_half(self):
        for Q in (SOURCES, NARROW):
            [row] = pim.simulate(CODE, 5, methods="ml", interference=Q, **OPTIONS)
            predicted = pim.predict_ser(CODE, C, pim.noise_power(CODE, C, 5), interference=Q)
            self.assertTrue(1 / 1.5 < predicted / row.ser < 1.5, (predicted, row.ser))

    def test_results_name_it(self):
        def rows(Q):
            return pim.simulate(CODE, 0, methods="ed", interference=Q, **OPTIONS)

        self.assertEqual(rows(2 * C)[0].channel, "exponential, interference at SIR -3.01 dB")
        self.assertEqual(rows(0 * C), rows(None))

    def test_a_checkpoint_is_resumed_under_no_other(self):
        path, scenario = self.folder / "kept", Scenario.paper(6, 0.7)
        # The conjugate has the same power, and so the same name in the results.
        each = [None, SOURCES, SOURCES.conj(), 2 * SOURCES, np.array([SOURCES] * 8)]
        for count, Q in enumerate(each + each, 1):
            point, kept = Point(CODE, scenario.with_interference(Q), 0, ["ed"], 1), Checkpoint(path)
            Runner(LocalPool(1), kept).run([point], 10**9, 100)
            kept.save()
            self.assertEqual(len(kept.points), min(count, len(each)))
