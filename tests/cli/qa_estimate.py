import csv

import numpy as np
import scipy.io
from cli.commands import CommandCase
from gnuradio import pim
from numpy.testing import assert_allclose
from support import gaussian, shared


class qa_estimate(CommandCase):
    def test_measurements_become_statistics_that_commands_take(self):
        files = sorted(shared("kuleuven/ula").iterdir())
        self.fails("--antenna-axis 0 or 1", "estimate", *files)
        result = self.gr_pim(
            "estimate", *files, "--antennas", "64", "--out", "s.npz", "--snr", "10"
        )
        self.assertRegex(result.stdout, "1100 from 11 files, 64 antennas")
        self.assertTrue((self.folder / "s.png").read_bytes().startswith(b"\x89PNG"))
        h = np.concatenate([np.load(file) for file in files], axis=1).astype(complex)
        covariance, noise = pim.load_statistics(self.folder / "s.npz")
        assert_allclose(covariance, h @ h.conj().T / 1100, atol=1e-12)
        self.assertAlmostEqual(noise, np.mean(abs(h) ** 2) / 10)
        for command in (["loopback", "--method", "ed"], ["design", "--codewords", "99"]):
            self.assertIn("from s.npz", self.gr_pim(*command, "--covariance", "s.npz").stdout)
        self.fails("has 64 antennas", "simulate", "--covariance", "s.npz", "--antennas", "8")

    def test_the_summary_of_a_known_channel(self):
        """One mode of power 2 or 18, and another of power 2."""
        np.save(self.folder / "h.npy", 2**0.5 * np.array([[1j, 1], [1j, -1], [3j, 1], [3j, -1]]))
        summary = self.gr_pim("estimate", "h.npy", "--antenna-axis", "1").stdout
        for words in (
            "mean 6;",
            "span 7.0 dB",
            "has 83.3% of the power; 2 have",
            "kurtosis is 1.64",
        ):
            self.assertIn(words, summary)

    def test_the_commands_read_files_as_python_does(self):
        h = gaussian(np.random.default_rng(0), 40, 3)
        table = np.c_[np.sqrt(np.arange(40)), h.real, h.imag]
        table[5, 2] = np.nan
        np.savetxt(self.folder / "h.csv", table, delimiter=",")
        options = "h.csv --antenna-axis 1 --columns 1:6".split()
        self.fails("line 6, value 3 is missing.*--drop-nan", "estimate", *options)
        result = self.gr_pim("estimate", *options, "--drop-nan")
        self.assertRegex(result.stderr, "^gr_pim: h.csv: its values are all real.*--parts halves")
        options += "--drop-nan --parts halves".split()
        result = self.gr_pim("estimate", *options, "--out", "c.mat")
        self.assertEqual(result.stderr, "gr_pim: left out 1 of 40 channels for NaN or Inf\n")
        h = np.delete(h, 5, axis=0)
        covariance = scipy.io.loadmat(self.folder / "c.mat")["covariance"]
        assert_allclose(covariance, h.T @ h.conj() / 39, atol=1e-6)

        (self.folder / "in").write_bytes(b"hello")
        loopback = "loopback in --method ed".split()
        self.assertIn("3 antennas, measured", self.gr_pim(*loopback, "--measured", *options).stdout)
        np.savetxt(self.folder / "c.csv", np.c_[covariance.real, covariance.imag])
        known = "--covariance c.csv --parts halves".split()
        self.assertIn("3 antennas, covariance", self.gr_pim(*loopback, *known).stdout)
        self.gr_pim("send", "in", "--out", "tx", "--profile", "4")
        self.gr_pim("channel", "tx", "--out", "rx", "--snr", "30", *known)
        self.assertIn("1 arrived", self.gr_pim("receive", "rx", "--out", "out", *known).stdout)

    def test_replay_turns_the_papers_ranking_over(self):
        """The rates measured independently for these channels, within 8%."""
        channel = "--measured", shared("kuleuven/ula"), "--antenna-axis", "0", "--snr", "0"
        self.gr_pim(
            "simulate", *channel, "--methods", "ml,abque,hsnr,ed,adaptive", "--errors", "20"
        )
        with open(self.folder / "results.csv") as file:
            *fixed, adaptive = (float(row["ser"]) for row in csv.DictReader(file))
        assert_allclose(fixed, [7.5e-2, 1.0e-1, 0.75, 8.2e-2], rtol=0.08)
        self.assertLess(adaptive, 1.8e-2)
        row = self.gr_pim("loopback", *channel, "--method", "adaptive").stdout.splitlines()[-1]
        self.assertLess(float(row.split()[1]), 1.8e-2)
