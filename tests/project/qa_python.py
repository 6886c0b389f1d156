"""What Python's users expect of any object."""

import copy
import multiprocessing
import os
import pickle
import pydoc
import re
import typing
import weakref

import numpy as np
from gnuradio import pim
from numpy.testing import assert_array_equal
from support import (
    METHODS,
    PAPER,
    TestCase,
    covariances,
    gaussian,
    needs_proc,
    random_levels,
    transmit,
)

C = pim.covariance.exponential(8, 0.7)
X = PAPER.modulate(random_levels(PAPER, 300))
STILL = np.fft.fft(gaussian(np.random.default_rng(0), 1, 4, 8), 32, axis=1) / 2


def copies(original):
    pickles = [pickle.dumps(original, protocol) for protocol in (2, pickle.HIGHEST_PROTOCOL)]
    return [*map(pickle.loads, pickles), copy.copy(original), copy.deepcopy(original)]


class qa_python(TestCase):
    def go_on_alike(self, original, use, fork=True):
        """Each runs in turn, so that any state they shared would show. The first is forked."""
        results = [self.in_a_fork(lambda: use(original))] if fork else []
        results += [use(each) for each in (*copies(original), original)]
        for result in results[:-1]:
            assert_array_equal(result, results[-1])

    def in_a_fork(self, function):
        context = multiprocessing.get_context("fork")
        ear, mouth = context.Pipe()
        child = context.Process(target=lambda: mouth.send(function()))
        child.start()
        self.addCleanup(child.kill)
        self.assertTrue(ear.poll(30), "the forked process gave nothing")
        result = ear.recv()
        child.join(30)
        self.assertEqual(child.exitcode, 0)
        return result

    def test_detectors_are_copied(self):
        y = transmit(PAPER, C, 5, 20)[2]
        for name in ("exponential", "unstructured", "per subcarrier"):
            for method in METHODS:
                detector = pim.Detector(PAPER, covariances(8, 32)[name], 0.3, method)
                self.go_on_alike(detector, lambda each: each.reliability(y), fork=method == "ml")
        self.go_on_alike(pim.reference.Detector(PAPER, C, 0.3), lambda each: each.detect(y[:2]))

    @needs_proc
    def test_a_forked_detector_gets_threads_of_its_own_and_keeps_no_input(self):
        y, detector = transmit(PAPER, C, 5, 2000)[2], pim.Detector(PAPER, C, 0.3, threads=2)
        expected = detector.detect(y)

        def use():
            threads, given = len(os.listdir("/proc/self/task")), y.copy()
            levels, kept = detector.detect(given), weakref.ref(given)
            del given
            return levels, len(os.listdir("/proc/self/task")) - threads, kept() is not None

        levels, *facts = self.in_a_fork(use)
        assert_array_equal(levels, expected)
        self.assertEqual(facts, [1, False])

    def test_an_adaptive_detector_is_copied_with_what_it_has_learnt(self):
        for channel in (pim.Channel(C, 0.3, 1), pim.MeasuredChannel(STILL, 0.3, 1)):
            y, adaptive = channel(X[:130]), pim.AdaptiveDetector(PAPER, 8)
            adaptive.learn(y[:100])
            self.go_on_alike(adaptive, lambda each, y=y: [*each.detect(y[100:]).flat, each.snr_db])

    def test_a_copy_does_not_depend_on_the_arrays_that_its_original_was_given(self):
        y = transmit(PAPER, C, 5, 3)[2]
        C2, noise, gains, still = C.copy(), np.full(8, 0.3), np.ones(8, np.complex64), STILL.copy()
        radios = {"gains": gains, "dc": gains, "tone_power": noise, "iq_gain": noise}
        originals = [
            (pim.Detector(PAPER, C2, noise, "ed"), lambda each: each.costs(y)),
            (
                pim.Channel(C2, noise, rician_factor=1, line_of_sight=gains),
                lambda each: each(X[:2]),
            ),
            (pim.MeasuredChannel(still, noise), lambda each: each(X[:2])),
            (pim.MultipathChannel(C2, noise, **radios), lambda each: each(X[0])),
            (pim.MultipathChannel(None, noise, responses=still[0]), lambda each: each(X[0])),
        ]
        expected = [use(copy.deepcopy(original)) for original, use in originals]
        for array in (C2, noise, gains, still):
            array[..., :3] *= 3
        for (original, use), wanted in zip(originals, expected):
            for each in (*copies(original), original):
                assert_array_equal(use(each), wanted)

    def test_channels_are_copied_with_their_place_and_a_seed_that_was_drawn(self):
        for channel, x in (
            (pim.Channel(C, 0.1, rician_factor=2), X[:3]),
            (pim.reference.Channel(C, 0.1), X[:1]),
            (pim.MeasuredChannel(STILL, 0.1), X[:3]),
            (pim.MultipathChannel(C, 0.1, doppler=900, clock_offset=9, phase_noise=9), X[0]),
        ):
            channel(x)
            self.go_on_alike(channel, lambda each, x=x: each(x))

    def test_reprs(self):
        adaptive, channel = pim.AdaptiveDetector(PAPER, 8), pim.Channel(2 * C, 0.2, seed=7)
        self.assertRegex(repr(adaptive), r"\(8, 8, 8, 8\), 8 antennas, memory 4000, nothing learnt")
        adaptive.learn(channel(X))
        for thing, words in (
            (adaptive, r"learnt SNR (9\.[6-9]|10\.[0-4]) dB>"),
            (pim.Detector(PAPER, 2 * C, 0.2, "ed"), "<Detector: ed, .* 8 antennas, SNR 10.0 dB>"),
            (channel, "<Channel: 8 antennas, noise power 0.2, seed 7, 9600 subcarriers sent>"),
            (pim.MeasuredChannel(STILL, 1, hold=3), "1 positions, hold 3, 8 antennas"),
            (pim.MultipathChannel(C, 1, 5, taps=4), "seed 5, echoes over 4 samples, 0 samples"),
            (pim.CarrierMap(PAPER, 128), "3 x 32 subcarriers in 128 bins"),
        ):
            self.assertRegex(repr(thing), words)

    def test_help_is_readable(self):
        for module in (pim, pim.covariance, pim.reference):
            for name in module.__all__:
                text = pydoc.plaintext.document(getattr(module, name))
                self.assertIsNone(re.search(r"_SupportsArray|: gnuradio\.pim\.", text), name)
        # Python 3.13 gives each parameter a line.
        opening = re.sub(r"[\s|]", "", pydoc.plaintext.document(pim.Detector))[:250]
        self.assertIn("Detector(code:Code,covariance:ArrayLike,noise_power:ArrayLike", opening)
        self.assertIs(typing.get_type_hints(pim.noise_power)["snr_db"], np.typing.ArrayLike)
