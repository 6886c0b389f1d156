"""`-`, and numbers as engineers type them."""

import json
import shlex

import numpy as np
from gnuradio.pim.cli._options import number, whole
from support import GR_PIM, TestCase

DATA = np.random.default_rng(0).bytes(5000)


class qa_pipes(TestCase):
    def shell(self, line, check=True):
        (self.folder / "in").write_bytes(DATA)
        line = line.replace("gr_pim", shlex.join(GR_PIM))
        return self.command("bash", "-o", "pipefail", "-c", line, check=check, timeout=120)

    def test_a_file_crosses_the_link_in_one_pipeline(self):
        result = self.shell(
            "cat in | gr_pim send - --profile coded-4 -o - "
            "| gr_pim channel - --profile coded-4 --antennas 4 --snr 15 -o - | tee raw "
            "| gr_pim receive - --profile coded-4 --antennas 4 -o - > out; test -s out"
        )
        self.assertEqual((self.folder / "out").read_bytes(), DATA)
        self.assertEqual(result.stdout, "")
        self.assertIn("Wrote 5000 bytes to standard output", result.stderr)

    def test_an_endless_pipe_is_left_once_the_file_is_whole(self):
        self.in_process("send", __file__, "--profile", "coded-1", "-o", "tx")
        parts = np.fromfile(self.folder / "tx.sigmf-data", np.float32)
        np.rint(127.5 + 120 * parts).astype("u1").tofile(self.folder / "raw")
        self.shell("gr_pim receive - --profile coded-1 --format cu8 -o out < <(cat raw /dev/zero)")
        self.assertIn("endless pipe", (self.folder / "out").read_text())

    def test_tables_and_codes_too(self):
        code = self.shell(
            "gr_pim design --antennas 4 --partition 2,2 --codewords 1k -o - | tee code"
        )
        self.assertEqual(json.loads(code.stdout)["partition"], [2, 2])
        table = self.shell("gr_pim simulate --code - --snr 0 --methods ed --antennas 2 -o - < code")
        self.assertRegex(table.stdout, r"^method,snr_db.*\ned,0.0,2,0.7,2 2,.*\n$")
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["code", "in"])
        self.assertIn("only once", self.shell("gr_pim send - --code - -o x < in", False).stderr)

    def test_numbers(self):
        typed = "2.45G", "1M", "9k", "-9K", "915 MHz", "1e3", "30.72MS/s"
        self.assertEqual(list(map(number, typed)), [2.45e9, 1e6, 9e3, -9e3, 915e6, 1e3, 30.72e6])
        self.assertEqual(whole("1.5k"), 1500)
        for text in ("1m", "k", "1.0005k"):
            self.assertRaises(ValueError, whole, text)
