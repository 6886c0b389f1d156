import logging
import os

import numpy as np
from cli.commands import CommandCase
from support import GR_PIM, METHODS


def table(output):
    rows = [line.split() for line in output.splitlines()]
    return {row[0]: list(map(float, row[1:])) for row in rows if row and row[0] in METHODS}


class qa_loopback(CommandCase):
    def test_default_run(self):
        """Reference rates within 60% for ML, which sees 50 errors, and 10% for ED."""
        result = self.command(*GR_PIM, "loopback")
        rows = table(result.stdout)
        self.assertEqual((tuple(rows), result.stderr), (METHODS, ""))
        self.assertTrue(result.stdout.startswith("Code "))
        self.assertEqual(rows["ml"][:3], rows["viterbi"][:3])
        self.assertAlmostEqual(rows["ml"][0] / 1.64e-4, 1, delta=0.6)
        self.assertAlmostEqual(rows["ed"][0] / 8.82e-3, 1, delta=0.1)

    def test_a_file_arrives_at_its_own_length(self):
        for size in (0, 1, 10001):
            data = np.random.default_rng(size).bytes(size)
            (self.folder / "in").write_bytes(data)
            options = "--snr 20 --antennas 128 --rho 0.3 --partition 9,7,5 --method abque".split()
            self.gr_pim("loopback", "in", "--out", "out", *options)
            self.assertEqual((self.folder / "out").read_bytes(), data)

    def test_ml_runs_where_the_trellis_cannot(self):
        (self.folder / "in").write_bytes(bytes(5000))
        result = self.gr_pim("loopback", "in", "--partition", ",".join(["128"] * 8), "--snr", "-5")
        self.assertEqual(list(table(result.stdout)), ["ml", "abque", "hsnr", "ed"])

    def test_bad_input_gets_one_line_and_leaves_no_file(self):
        self.fails("nothing: no such file", "loopback", "nothing", "--out", "out")
        self.fails("partition", "loopback", "--partition", "8,-1", "--out", "out")
        self.fails("partition", "loopback", "--partition", "")
        self.fails("ascending", "loopback", "--amplitudes", "0,2,1,3")
        self.fails("unknown method", "loopback", "--method", "best")
        self.fails("rho", "loopback", "--rho", "2", "--out", "out")
        self.fails("snr", "loopback", "--snr", "nan")
        self.fails("create the folder", "loopback", "--out", "no/where")
        self.assertEqual(os.listdir(self.folder), [])

    def test_a_command_leaves_the_log_as_it_was(self):
        (self.folder / "in").write_bytes(b"x")
        self.in_process("loopback", "in", "--antennas", "8", "--snr", "30", "--partition", "2,2")
        for name in ("gnuradio.pim", "gnuradio.pim.link"):
            with self.assertLogs(name, "ERROR"):
                logging.getLogger(name).error("a block's error")
