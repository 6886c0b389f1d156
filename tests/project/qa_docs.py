"""Runs the examples: docstrings, and the `python` and `sh` blocks of the README and docs."""

import csv
import doctest
import importlib
import importlib.util
import itertools
import re
import shlex
import sys

import numpy as np
from gnuradio import pim
from support import ROOT, TestCase

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


class qa_docs(TestCase):
    def test_docstrings(self):
        package, examples, failed = ROOT / "python" / "pim", 0, 0
        for path in package.rglob("*.py"):
            if ">>>" in path.read_text():
                name = ".".join(path.relative_to(package).with_suffix("").parts)
                result = doctest.testmod(importlib.import_module(f"gnuradio.pim.{name}"))
                examples, failed = examples + result.attempted, failed + result.failed
        self.assertEqual(failed, 0)
        self.assertGreater(examples, 30)

    def test_python_blocks(self):
        programs = ["\n".join(blocks_of(page, "python")) for page in PAGES]
        self.assertGreater(sum(map(bool, programs)), 2)
        for program in filter(None, programs):
            self.command(sys.executable, "-c", program, timeout=120)

    def test_shell_blocks(self):
        """Commands that need a radio, a cluster, an install or minutes are in `console` blocks."""
        (self.folder / "photo.jpg").write_bytes(np.random.default_rng(0).bytes(3000))
        (self.folder / "channels").mkdir()
        np.save(
            self.folder / "channels" / "0.npy",
            pim.Channel(np.eye(64), 0, 1)(np.ones((1, 100)))[0].T,
        )
        lines = [
            line
            for page in PAGES
            for block in blocks_of(page, "sh")
            for line in block.replace("\\\n", "").splitlines()
        ]
        self.assertGreater(len(lines), 8)
        for line in lines:
            program, *arguments = shlex.split(line.removeprefix("./run "), comments=True)
            self.assertEqual(program, "gr_pim")
            self.gr_pim(*arguments)
            if arguments[0] == "simulate" and "--profile" in arguments:
                rows = csv.DictReader((self.folder / "results.csv").read_text().splitlines())
                rates = {float(row["per"]) for row in rows} - {0}
                self.assertGreater(len(rates), 1, f"{line} draws no curve")

    def test_the_codeword_that_is_worked_by_hand(self):
        """The page's tables, against a list of all codewords and the page's own program."""
        page, run = ROOT / "docs" / "how-it-works.md", {}
        exec(*blocks_of(page, "python"), run)
        text = page.read_text()
        rows = [line.strip("| ").split(" | ") for line in text.splitlines()]
        table = {name: cells for name, *cells in rows}
        words = sorted(set(map("".join, itertools.permutations("000112"))))
        self.assertEqual((len(words), run["code"].size, run["code"].bits), (60, 60, 5))
        for start in ("00", "010", "011", "012"):
            ranks = [rank for rank, word in enumerate(words) if word.startswith(start)]
            self.assertEqual(table[f"`{start}`"], [str(len(ranks)), f"{ranks[0]} to {ranks[-1]}"])
        self.assertIn(f"number {0b10110} is `{words[0b10110]}`", text)
        energies, expected = run["energies"][0], run["code"].amplitudes ** 2 + 0.25
        for name, values in {
            "Level sent": run["levels"][0],
            "Energy expected": expected[run["levels"][0]],
            "Energy received": energies,
            "Place, weakest first": 1 + energies.argsort().argsort(),
            "Level decided": run["decided"][0],
        }.items():
            np.testing.assert_allclose(np.array(table[name], float), values, 0, 0.005, err_msg=name)
        _, low, high = expected
        self.assertIn(f"levels 1 and 2 is {np.log(high / low) / (1 / low - 1 / high):.2f}.", text)
        self.command(sys.executable, ROOT / "examples" / "how_it_works.py")
        self.assertTrue((self.folder / "how_it_works.png").exists())

    def test_the_picture_of_the_comparison(self):
        script = ROOT / "examples" / "comparison.py"
        report = self.command(sys.executable, script, "--packets", "1", "--cases", "1").stdout
        outage, qam, ours = map(float, re.findall(r"^coded.*; (\S+) dB", report, re.M))
        self.assertTrue(outage < qam < ours < 20, report)
        self.assertTrue((self.folder / "comparison.png").exists())

    def test_the_picture_of_transmitters_at_once(self):
        script = ROOT / "examples" / "transmitters_at_once.py"
        report = self.command(
            sys.executable, script, "--packets", "1", "--transmitters", "1"
        ).stdout
        self.assertEqual(re.findall(r"(\d+) antennas.*: 1: 100%", report), ["4", "8", "64"])
        self.assertTrue((self.folder / "transmitters.png").exists())

    def test_links_resolve_and_every_page_is_listed(self):
        for page in PAGES:
            for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")
            self.assertTrue(
                page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text(), page.name
            )

    def test_links_to_headings_resolve(self):
        for page in PAGES:
            for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text()):
                text = (page.parent / (target or page.name)).read_text().lower()
                headings = re.findall(r"^#+ (.*)", re.sub(r"\]\(.*?\)", "", text), re.M)
                anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                self.assertIn(anchor, anchors, f"{page.name}: {target}")

    def test_the_api_page_names_everything_public(self):
        text = (ROOT / "docs" / "api.md").read_text()
        self.assertEqual(
            [n for n in pim.__all__ + pim.covariance.__all__ if f"`{n}" not in text], []
        )
