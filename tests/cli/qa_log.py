"""The burst log of `receive` and `analyze`, against what was put on the air."""

import csv
import os
from unittest import mock

import numpy as np
from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim.cli import _source
from gnuradio.pim.files import BurstLog
from numpy.testing import assert_allclose
from support import gaussian

HEADING = (
    "time,position,length,snr_db,sinr_db,power_dbfs,frequency_offset,corrected,outcome,"
    "format_version"
)
RAW = "raw --profile coded-8 --antennas 8 --frequency-offset 60k".split()
GAINS_DB, SNR_DB, OFFSET = np.array([0, -18, -27, 0]), 25, 66e3
POWER_DBFS, IDLE = 20 * np.log10(0.25), 3000


class qa_log(CommandCase):
    def setUp(self):
        """Four bursts on a flat channel, the last of them cut in half."""
        super().setUp()
        rng, profile = np.random.default_rng(0), pim.load_profile("coded-8")
        (self.folder / "in").write_bytes(rng.bytes(1200))
        self.gr_pim("send", "in", "--profile", "coded-8", "--packet-size", "300", "-o", "tx")
        x = np.fromfile(self.folder / "tx.sigmf-data", np.complex64)
        self.sent = pim.PacketReceiver(profile, 1)(np.pad(x, (0, 5000))[:, None])
        x = (x.reshape(4, -1) * 10 ** (GAINS_DB[:, None] / 20)).ravel()[: -len(x) // 8]
        x = np.pad(x * np.exp(2j * np.pi * OFFSET / 1e6 * np.arange(len(x))), (IDLE, 0))
        y = x[:, None] + profile.noise_power(SNR_DB) ** 0.5 * gaussian(rng, len(x), 8)
        y.astype(np.complex64).tofile(self.folder / "raw")

    def receive(self, log, *options):
        return self.gr_pim("receive", *RAW, "-o", "out", "--log", log, *options, check=False)

    def text(self, name):
        return (self.folder / name).read_text()

    def test_a_row_for_each_burst_and_the_same_from_both_commands(self):
        self.assertEqual(self.receive("log.csv").returncode, 1)
        lines = self.text("log.csv").splitlines()
        self.assertEqual(lines[0], HEADING)
        log = dict(zip(HEADING.split(","), zip(*csv.reader(lines[1:]))))
        self.assertEqual(log.pop("outcome"), ("good", "repaired", "lost", "cut short"))
        clean, repaired, *unknown = log.pop("corrected")
        self.assertEqual((clean, int(repaired) > 0, unknown), ("0", True, ["", ""]))
        positions = np.array([packet.position + IDLE for packet in self.sent])
        for name, truth, tolerance in (
            ("time", positions / 1e6, 8e-6),
            ("position", positions, 8),
            ("length", [len(packet.data) for packet in self.sent], 0),
            ("snr_db", SNR_DB + GAINS_DB, 1),
            ("sinr_db", SNR_DB + GAINS_DB, 1),
            ("power_dbfs", POWER_DBFS + GAINS_DB, 0.7),
            ("frequency_offset", OFFSET, 300),
            ("format_version", 1, 0),
        ):
            assert_allclose(np.array(log[name], float), truth, 0, tolerance, err_msg=name)

        self.assertIn("1 cut short by the end", self.gr_pim("analyze", *RAW).stdout)
        self.assertEqual(self.text("analysis/bursts.csv"), self.text("log.csv"))
        self.receive("log.tsv", "--threads", "2")
        self.assertEqual(self.text("log.tsv"), self.text("log.csv").replace(",", "\t"))

    def test_it_is_kept_when_no_file_arrives(self):
        self.gr_pim("send", "--test", "2", "--profile", "coded-8", "-o", "tests")
        self.fails("test packets are for", "receive", "tests", "-o", "out", "--log", "log.csv")
        self.assertEqual(self.text("log.csv").count(",good,"), 2)

    def test_after_an_error_the_rows_so_far_replace_nothing(self):
        self.receive("log.csv")
        whole, play = self.text("log.csv"), _source.Source.play

        def failing(*arguments):
            play(*arguments)
            raise OSError("the disk is gone")

        with mock.patch.object(_source.Source, "play", failing):
            self.assertIn("the disk is gone", self.receive("log.csv").stderr)
        self.assertEqual(self.text("log.csv"), whole)
        self.assertEqual(self.text("log.incomplete.csv").splitlines(), whole.splitlines()[:4])

    def test_one_that_cannot_be_written_leaves_the_earlier_one(self):
        (self.folder / "log.csv").write_text("earlier")
        before, add = set(os.listdir(self.folder)), BurstLog.add

        def filling(log, *arguments):
            if log.rows:
                log._file = mock.Mock(**{"write.side_effect": OSError(28, "No space left")})
            add(log, *arguments)

        with mock.patch.object(BurstLog, "add", filling):
            self.assertIn("cannot write log.csv", self.receive("log.csv").stderr)
        self.assertEqual((self.text("log.csv"), set(os.listdir(self.folder))), ("earlier", before))

    def test_bad_names(self):
        before = {path: path.read_bytes() for path in self.folder.iterdir()}
        for words, name in (
            ("must name a file", "-"),
            ("are both", "./out"),
            ("also an input", "raw"),
            ("create the folder", "no/log.csv"),
            (r"\.csv", "log.xlsx"),
        ):
            self.fails(words, "receive", *RAW, "-o", "out", "--log", name)
        self.assertEqual({path: path.read_bytes() for path in self.folder.iterdir()}, before)
