import csv
import os

import numpy as np
from cli.commands import CommandCase
from gnuradio import pim


class qa_analyze(CommandCase):
    def record(self, *send, snr=4):
        self.gr_pim("send", *send, "--profile", "coded-8", "--packet-size", "300", "-o", "tx")
        self.gr_pim("channel", "tx", "--antennas", "8", "--snr", snr, "-o", "rx")

    def rows(self, name):
        lines = (self.folder / name).read_text().splitlines()
        return {row["method"]: row for row in csv.DictReader(lines)}

    def test_test_packets_give_rates_and_files_that_the_other_commands_take(self):
        self.record("--test", "30", snr=1)
        printed = self.gr_pim("analyze", "rx", "--out", "a").stdout
        self.assertRegex(printed, "30 found, 30 of them lost, 0 missed")
        self.assertNotIn("not test packets", printed)
        rows = self.rows("a/errors.csv")
        self.assertEqual(list(rows), ["ml", "viterbi", "abque", "hsnr", "ed", "adaptive"])
        for row in rows.values():
            for rate in ("ser", "ber", "cer"):
                low, value, high = (float(row[rate + end]) for end in ("_low", "", "_high"))
                self.assertTrue(0 < low < value <= high, row)
            self.assertEqual((row["codewords"], row["packets_lost"]), (str(30 * 44), "30"))
        self.assertEqual((self.folder / "a/analysis.png").read_bytes()[1:4], b"PNG")

        self.gr_pim(*printed.split("Replay   gr_pim")[1].splitlines()[0].split(), "--errors", "999")
        replayed = self.rows("results.csv")
        self.assertAlmostEqual(
            float(replayed["ml"]["ser"]) / float(rows["ml"]["ser"]), 1, delta=0.1
        )
        self.gr_pim("simulate", "--covariance", "a/statistics.npz", "--snr", "0")
        self.assertEqual(pim.load_channels(self.folder / "a/channels.npz").shape, (90, 32, 8))

        pim.save_statistics(self.folder / "white.npz", np.eye(8))
        self.gr_pim("analyze", "rx", "--covariance", "white.npz", "--out", "b")
        given = self.rows("b/errors.csv")
        self.assertEqual(
            (given["ml"]["ser"], given["ml"]["statistics"]), (rows["ed"]["ser"], "given")
        )
        self.fails("also an input", "analyze", "rx", "--covariance", "a/statistics.npz", "-o", "a")
        self.fails("test packets are for", "receive", "tx", "-o", "out")

    def test_ordinary_traffic_is_said_to_be_biased(self):
        (self.folder / "in").write_bytes(np.random.default_rng(0).bytes(3000))
        self.record("in", snr=10)
        y = np.fromfile(self.folder / "rx.sigmf-data", np.complex64)
        y[: len(y) // 11] = 0
        y.tofile(self.folder / "rx.sigmf-data")
        printed = self.gr_pim("analyze", "rx").stdout
        self.assertRegex(printed, "(?s)9 found, 0 of them lost, 1 missed.*not test packets")
        self.assertEqual(self.rows("analysis/errors.csv")["ed"]["counted_on"], "decoded packets")

    def test_missed_packets_are_counted_and_are_a_fault_and_an_early_end_is_neither(self):
        (self.folder / "in").write_bytes(np.random.default_rng(0).bytes(3000))
        self.record("in", "--repeat", "2", snr=15)
        y = np.fromfile(self.folder / "rx.sigmf-data", np.complex64)
        size = len(y) // 160 * 8
        y[: 4 * size + size // 2].tofile(self.folder / "rx.sigmf-data")
        self.assertNotIn("Noticed", self.gr_pim("receive", "rx", "-o", "out", check=False).stdout)
        printed = self.gr_pim("analyze", "rx").stdout
        self.assertRegex(
            printed, "(?s)4 found, 0 of them lost, 0 missed; 6 more.*No fault was found"
        )
        y[2 * size : 14 * size] = 0
        y.tofile(self.folder / "rx.sigmf-data")
        sentence = "Of 20 packets, 12 did not arrive, for a reason that could not be found."
        self.assertRegex(self.gr_pim("analyze", "rx").stdout, f"(?s) 12 missed.*{sentence}")
        self.assertIn(sentence, self.gr_pim("receive", "rx", "-o", "out", check=False).stdout)

    def test_receive_diagnoses_the_part_of_a_recording_in_which_it_lost_nothing_too(self):
        (self.folder / "in").write_bytes(bytes(15_000))
        self.record("in", snr=15)
        y = np.fromfile(self.folder / "rx.sigmf-data", np.complex64).reshape(-1, 8)
        y[-30_000:, 3] = 0
        y[:-5000].tofile(self.folder / "rx.sigmf-data")
        printed = self.gr_pim("receive", "rx", "-o", "out", check=False).stdout
        self.assertRegex(printed, "Noticed  Input 3 is dead.*\nGap")

    def test_with_nothing_to_measure_it_diagnoses_as_receive_does_and_replaces_nothing(self):
        self.record("--test", "3", snr=15)
        self.gr_pim("analyze", "rx")
        picture = (self.folder / "analysis/analysis.png").read_bytes()
        os.rename(self.folder / "rx.sigmf-data", self.folder / "raw")
        options = "raw", "--antennas", "8", "--profile", "8"
        sentence = "The profile is wrong: the packets decode with --profile coded-8 or coded-64."
        self.assertIn(sentence, self.gr_pim("analyze", *options).stdout)
        self.fails(sentence, "receive", *options, "-o", "out")
        self.assertEqual((self.folder / "analysis/analysis.png").read_bytes(), picture)
        self.assertIn(sentence, (self.folder / "analysis/diagnosis.incomplete.txt").read_text())
        (self.folder / "empty").touch()
        self.assertIn(
            "no samples", self.gr_pim("analyze", "empty", "--antennas", "2", "-o", "e").stdout
        )

    def test_bad_requests(self):
        self.fails("either a file", "send", "-o", "tx")
        self.fails("from 112 to", "send", "--test", "5", "--packet-size", "20", "-o", "tx")
        self.fails("1 or more", "send", "--test", "0", "-o", "tx")
        self.assertEqual(os.listdir(self.folder), [])
        self.record("--test", "1")
        self.fails("must name a folder", "analyze", "rx", "-o", "rx.sigmf-meta")
