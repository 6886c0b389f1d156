"""A user's own detector in `simulate`."""

import dataclasses
import functools
import importlib.util
import sys
import time
import types
import unittest
from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.files import Checkpoint
from support import ROOT, TestCase, gaussian, random_covariance

CODE = pim.Code((3, 2, 2))
FIRST = np.repeat(range(3), CODE.partition)


def simulate(methods, snr_db=3, **options):
    options = {"antennas": 4, "errors": 10**9, "codewords": 2500, **options}
    return pim.simulate(CODE, snr_db, methods=methods, **options)


def nameless(rows):
    return [dataclasses.replace(row, method="") for row in rows]


def detecting(detect):
    return lambda *told: types.SimpleNamespace(detect=detect)


class Energy:
    def __init__(self, code, covariance, noise_power, power=2):
        self.power = power

    def detect(self, y):
        return FIRST[(abs(y) ** self.power).sum(axis=2).argsort().argsort()]


# Its workers start first, and so can import neither `beside` nor `package`.
ON_A_CLUSTER = """if __name__ == "__main__":
    import functools, pathlib, sys, threading, warnings
    import distributed
    from gnuradio import pim

    def rates(methods, **where):
        rows = pim.simulate(pim.Code((3, 3)), 3, antennas=4, methods=methods, **where)
        return [(row.method, row.ser, row.codewords) for row in rows]

    class InMain(pim.Detector):
        pass

    def closure(method):
        return lambda *told: pim.Detector(*told, method)

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        there, folder = {"scheduler": cluster.scheduler_address}, pathlib.Path("code").resolve()
        (folder / "package").mkdir(parents=True)
        sys.path.append(str(folder))
        source = "from gnuradio import pim\\ndef make(*told): return pim.Detector(*told, 'ed')"
        for name in ("beside.py", "package/__init__.py"):
            (folder / name).write_text(source)
        import beside, package

        methods = ["ml", InMain, closure("hsnr"), functools.partial(InMain), beside.make]
        assert rates(methods, **there) == rates(methods)
        for method in (package.make, lambda *told: 1 / 0):
            try:
                rates(method, **there)
            except ValueError as error:
                print(error)
        lock = threading.Lock()
        methods = [InMain, lambda *told: lock and InMain(*told)]
        with warnings.catch_warnings(record=True) as said:
            assert rates(methods, **there) == rates(methods)
        print(said[0].message)
"""


class qa_own(TestCase):
    def test_it_sees_the_draws_and_is_told_the_statistics_of_the_others(self):
        each = np.array([random_covariance(4, seed=k) for k in range(7)])
        for options in (
            {},
            {"rician_factor": 2},
            {"covariance": each},
            {"responses": 9 * gaussian(np.random.default_rng(0), 50, 7, 4)},
            {"interference": 9 * random_covariance(4, 1)},
        ):
            ml, own = nameless(simulate(["ml", pim.Detector], **options))
            self.assertEqual(own, ml, options)
            self.assertGreater(ml.codeword_errors, 100)

    def test_interference_goes_only_to_one_that_asks_for_it(self):
        methods = (
            pim.Detector,
            lambda *told: pim.Detector(*told),
            functools.partial(pim.Detector, interference=np.zeros((4, 4))),
        )
        told, untold, bound = simulate(methods, interference=30 * random_covariance(4, 1))
        self.assertEqual(untold.ser, bound.ser)
        self.assertLess(2 * told.ser, untold.ser)

    def test_state_and_changes_to_its_arguments_reach_no_other_chunk_or_method(self):
        class Careless(Energy):
            def __init__(self, code, covariance, noise_power):
                covariance *= 0
                self.power = 1

            def detect(self, y):
                self.power += 1
                levels = super().detect(y)
                y[:] = 0
                return levels.astype(float).tolist()

        methods = Careless, Energy, "ed"
        responses = gaussian(np.random.default_rng(0), 50, 7, 4)  # their covariance is kept
        rows = simulate(methods, responses=responses, workers=3)
        self.assertEqual(rows, simulate(methods, responses=responses, workers=1))
        self.assertEqual(len(set(nameless(rows))), 1)

    def test_threads_take_turns_with_one_object(self):
        class Buffered(Energy):
            def detect(self, y):
                self.y = y
                time.sleep(0.02)
                return super().detect(self.y)

        model = Buffered(None, None, None)
        own, ed = nameless(simulate([lambda *told: model, "ed"], workers=3))
        self.assertEqual(own, ed)

    def test_names(self):
        def uncoded(*told):
            return Energy(*told)

        class Maker:
            __call__ = staticmethod(Energy)

        twins = [lambda *told, p=p: Energy(*told, p) for p in (2, 0.1)]
        partial = functools.partial(Energy, power=0.1)
        rows = simulate([Energy, *twins, partial, uncoded, "uncoded", Maker(), Energy])
        self.assertEqual(
            "; ".join(row.method for row in rows),
            "Energy; <lambda>; <lambda> (2); Energy(power=0.1); uncoded (own); uncoded; Maker",
        )
        square, same, root, other, own, built_in, _ = nameless(rows)
        self.assertEqual((same, other, own), (square, root, square))
        self.assertEqual(len({square, root, built_in}), 3)
        self.assertEqual(simulate(Energy), rows[:1])

    def test_no_checkpoint_is_resumed_or_touched(self):
        path, settings = self.folder / "kept", {"power": 2}

        def mine(*told):
            return Energy(*told, **settings)

        with mock.patch.object(Checkpoint, "finish"):
            simulate("ed", checkpoint=path)
            kept = path.read_bytes()
            for settings["power"] in (2, 0.1):
                with self.assertWarnsRegex(UserWarning, "neither read nor written.* mine"):
                    self.assertEqual(simulate(mine, checkpoint=path), simulate(mine))
        self.assertEqual(path.read_bytes(), kept)

    def test_faults_are_named(self):
        def rows_of(row):
            return detecting(lambda y: np.tile(row, (len(y), 1)))

        for words, method in (
            (r"<lambda> raised TypeError.* \(code, covariance, noise_power\)", lambda y: y),
            ("must return an object with detect.*None", lambda *told: None),
            ("must return .* array of numbers, not None", detecting(lambda y: None)),
            (r"1000 codewords, 7 subcarriers\), not \(7,\)", detecting(lambda y: FIRST)),
            ("whole numbers from 0 to 2", rows_of(CODE.amplitudes[FIRST])),
            ("whole numbers from 0 to 2", rows_of(FIRST + 256)),
            ("whole numbers from 0 to 2", rows_of(FIRST * np.nan)),
            (r"has \(2, 2, 3\) .* every codeword has \(3, 2, 2\)", rows_of(2 - FIRST)),
            ("give its class", pim.Detector(CODE, np.eye(4), 1)),
            ("unknown method 3", 3),
        ):
            self.refuses(words, simulate, ["ml", method], workers=1)
        with self.assertRaisesRegex(ValueError, "raised KeyError.* in detect") as caught:
            simulate(detecting(lambda y: {}[0]))
        self.assertIsInstance(caught.exception.__cause__, KeyError)

    @unittest.skipUnless(importlib.util.find_spec("distributed"), "needs Dask's distributed")
    def test_on_a_cluster_of_other_processes(self):
        missing, raised, local = self.command(
            sys.executable, "-c", ON_A_CLUSTER
        ).stdout.splitlines()
        self.assertRegex(missing, "^the detector make does not load on the cluster.*'package'")
        self.assertRegex(raised, "^the detector <lambda> raised ZeroDivisionError")
        self.assertRegex(local, "on one worker, since <lambda> cannot be sent.*lock")

    def test_the_example(self):
        script = ROOT / "examples" / "own_detector.py"
        lines = self.command(sys.executable, script, "--codewords", "1000").stdout.splitlines()
        ser = {(words[0], words[1]): float(words[-1]) for words in map(str.split, lines)}
        self.assertLess(2 * ser["OnePass", "0"], ser["hsnr", "0"])
        self.assertLess(5 * ser["OnePass", "10"], ser["ed", "10"])
        self.assertTrue((self.folder / "own_detector.png").exists())
