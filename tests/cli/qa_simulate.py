import csv
import importlib.util
import json
import os
import signal
import subprocess
import sys
import unittest
from argparse import ArgumentTypeError
from unittest import mock

from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim.cli import _options
from gnuradio.pim.simulation import Scenario
from support import GR_PIM, without_gnuradio

LONG = "simulate --snr 8,12 --methods ml,ed --errors 1e9 --codewords 1e6".split()
UNDISTURBED = []
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class qa_simulate(CommandCase):
    def table(self, name):
        with open(self.folder / name) as file:
            return list(csv.DictReader(file))

    def undisturbed(self):
        """The table of the long sweep, which is made once."""
        if not UNDISTURBED:
            self.gr_pim(*LONG, "--out", "a.csv")
            UNDISTURBED.extend(self.table("a.csv"))
        return UNDISTURBED

    def start(self, *command, env=None):
        process = subprocess.Popen(
            command, cwd=self.folder, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def test_a_sweep_gives_a_table_and_a_plot(self):
        options = (
            "--partition 4,4 --partition 3,3,2 --antennas 4,8 --rho 0,0.9 --methods ml,uncoded"
        )
        result = self.gr_pim("simulate", "--snr", "-5:5:5", *options.split(), "--out", "r.csv")
        rows = self.table("r.csv")
        self.assertEqual(len(rows), 2 * 2 * 2 * 2 * 3)
        self.assertEqual([row["snr_db"] for row in rows[:6:2]], ["-5.0", "0.0", "5.0"])
        self.assertEqual(result.stdout.count("uncoded"), 24)
        [same] = pim.simulate(pim.Code((4, 4)), -5, antennas=4, rho=0, methods="ml")
        self.assertEqual(float(rows[0]["ser"]), same.ser)
        self.assertTrue(
            all(float(r["ser_low"]) < float(r["ser"]) < float(r["ser_high"]) for r in rows)
        )
        self.assertEqual(sorted(os.listdir(self.folder)), ["r.csv", "r.png"])

    def test_codes_are_named_by_their_files_and_any_rate_is_plotted(self):
        (self.folder / "old").mkdir()
        for name, top in (("a.json", 2), ("b.json", 3), ("old/a.json", 4)):
            pim.save_code(self.folder / name, pim.Code((2, 2, 2), (0, 1, top)))
        options = "simulate --snr 0 --methods ml --partition 3,3 --plot-rate BER --plot-ebn0"
        for other in ("b.json", "old/a.json"):
            with mock.patch("gnuradio.pim.cli.simulate.plot_sweep") as plot:
                printed = self.in_process(*options.split(), "--code", "a.json", "--code", other)
            self.assertRegex(printed, rf"code .*\n3,3 .*\na.json .*\n{other} ")
            self.assertEqual([r["label"] for r in self.table("results.csv")], ["", "a.json", other])
            self.assertEqual(plot.call_args.args[2:], ("ber", True))

    def test_matlab_ranges_are_refused_with_the_right_spelling(self):
        parse = _options.list_of(float, "")
        for typed in ("0:2:10", "0:2:9", "-10:2:10", "-20:5:0", "10:-2:0", "8:8:64", "0:0.1:0.9"):
            start, step, stop = typed.split(":")
            with self.assertRaisesRegex(ArgumentTypeError, f"write {start}:{stop}:{step}$"):
                parse(typed)
            self.assertGreater(len(parse(f"{start}:{stop}:{step}")), 4)
        for typed, count in (("5:5:1", 1), ("0:10:3", 4), ("-10:5:5", 4), ("-9:2", 12)):
            self.assertEqual(len(parse(typed)), count)

    def test_channel_models(self):
        for options, label in (
            ("--spread 5 --angle -30 --antennas 8", "local scattering, angle -30, spread 5"),
            ("--planar 2x3 --elevation 10 --rician-factor 4", "planar 2x3.*Rician factor 4"),
        ):
            self.gr_pim("simulate", "--snr", "-5,0", "--methods", "ml,adaptive", *options.split())
            self.assertRegex(self.table("results.csv")[0]["channel"], label)

    def test_resumes_after_an_interrupt_and_a_kill(self):
        checkpoint = self.folder / "b.csv.checkpoint"
        for how in (signal.SIGKILL, signal.SIGINT):
            before = checkpoint.read_text() if checkpoint.exists() else ""
            process = self.start(*GR_PIM, *LONG, "--out", "b.csv", "--workers", "1")
            self.wait_until(
                lambda old=before: checkpoint.exists() and checkpoint.read_text() != old
            )
            process.send_signal(how)
            self.assertIn(process.wait(20), (-9, 130))
            self.assertFalse((self.folder / "b.csv").exists())
        self.gr_pim(*LONG, "--out", "b.csv")
        self.assertEqual(self.table("b.csv"), self.undisturbed())

    @unittest.skipUnless(importlib.util.find_spec("distributed"), "needs Dask's distributed")
    def test_a_dask_cluster_without_gnuradio_that_loses_a_worker(self):
        env, card = without_gnuradio(self.folder), self.folder / "scheduler.json"
        self.start(*DASK, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", card, env=env)
        self.wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        worker = *DASK, "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1"
        workers = [self.start(*worker, env=env) for _ in range(2)]
        process = self.start(*GR_PIM, *LONG, "--out", "b.csv", "--scheduler", address)
        self.wait_until((self.folder / "b.csv.checkpoint").exists)
        workers[0].kill()
        self.assertEqual(process.wait(200), 0)
        self.assertEqual(self.table("b.csv"), self.undisturbed())

    def test_quick_figures(self):
        self.gr_pim("figures", "--quick", "--out", "f")
        self.assertEqual(len(os.listdir(self.folder / "f")), 4 * 3)
        needed = {(r["method"], r["antennas"]): r["snr_db"] for r in self.table("f/antennas.csv")}
        self.assertEqual(needed["ed", "48"], "")
        self.assertLess(float(needed["ml", "128"]) + 4, float(needed["hsnr", "128"]))

    def test_a_design_goes_into_the_other_commands(self):
        options = "--antennas", "16", "--snr", "20"
        result = self.gr_pim(
            "design", *options, "--spectral-efficiency", "1.7", "--out", "c.json", "--errors", "20"
        )
        self.assertRegex(result.stdout, r"(?s)\n +15 .*\n +20 .*\n +25 ")
        self.assertGreaterEqual(pim.load_code(self.folder / "c.json").spectral_efficiency, 1.7)
        self.gr_pim(
            "simulate", *options, "--code", "c.json", "--methods", "ml", "--codewords", "1e5"
        )
        self.assertLess(float(self.table("results.csv")[0]["ser"]), 3e-5)
        printed = result.stdout.split("Options")[1].splitlines()[0].split()
        self.assertIn(
            printed[1], self.gr_pim("loopback", *options, *printed, "--method", "ml").stdout
        )

    def test_a_sweep_past_the_limit_is_refused_before_a_scenario_is_built(self):
        with mock.patch.object(Scenario, "paper", side_effect=AssertionError):
            sweep = "--antennas 1:100 --rho 0:0.9:0.1 --snr 0:5 --partition 2,2 --partition 3,3"
            self.fails("has 12000 points", "simulate", *sweep.split())

    def test_bad_requests(self):
        self.fails("the most is", "design", "--spectral-efficiency", "3.9")
        self.fails(
            "spectral-efficiency [0-9.]+ reaches", "design", "--antennas", "8", "--max-ser", "1e-4"
        )
        self.fails("START:STOP:STEP", "simulate", "--snr", "5:0:1")
        self.fails("errors", "simulate", "--errors", "0")
        self.fails("does not go with", "simulate", "--rho", "0.5", "--spread", "10")
        self.fails("end its name", "simulate", "--plot", "x.doc")
        self.assertEqual(os.listdir(self.folder), [])
