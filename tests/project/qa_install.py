"""Each install is built from a copy that is then deleted, and used with a fresh HOME."""

import importlib.util
import os
import shutil
import sys
import unittest

import numpy as np
from support import IN_CONDA, ROOT, TestCase, own_grc

PYTHON = getattr(sys, "_base_executable", sys.executable)
CONSUMER = """
#include <gnuradio/pim/assignment.h>
#include <gnuradio/pim/ranking.h>
int main()
{
    const gr::pim::partition counts({1, 1});
    const float costs[] = {5, 1, 2, 0};
    uint8_t levels[2];
    gr::pim::assign_levels(counts, {costs, 2}, levels);
    return !(levels[0] == 1 && gr::pim::ranking(counts).bits() == 1);
}
"""
CONSUMER_PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(consumer CXX)
find_package(gnuradio-pim 1.0 REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-pim)
"""


# A build folder is found as a package too, but has no origin.
@unittest.skipUnless(getattr(importlib.util.find_spec("build"), "origin", None), "needs ./run test")
class qa_install(TestCase):
    def setUp(self):
        super().setUp()
        self.source = self.folder / "checkout"
        shutil.copytree(
            ROOT, self.source, ignore=shutil.ignore_patterns("build*", ".*cache*", ".venv", ".git")
        )
        shutil.copy(ROOT / "examples" / "loopback.grc", self.folder)
        (self.folder / "home").mkdir()
        of_run = (
            f"{ROOT}/build/run",
            sys.prefix + "/bin" if sys.prefix != sys.base_prefix else ":",
        )
        path = [part for part in os.environ["PATH"].split(":") if not part.startswith(of_run)]
        self.building = {
            **dict.fromkeys(["PYTHONPATH", "GRC_BLOCKS_PATH", "VIRTUAL_ENV"]),
            "PATH": ":".join(path),
            # With Ninja, and a build folder as deep as that of ./run, ccache has the objects.
            "CCACHE_BASEDIR": self.folder,
            "TMPDIR": self.folder,
        }
        self.using = {**self.building, "HOME": self.folder / "home"}
        self.grc_python = PYTHON
        if IN_CONDA:
            self.grc_python = own_grc(self.folder / "grc")
            self.using["PATH"] = ":".join([str(self.grc_python.parent), *path])

    def build(self, *command):
        return self.command(*command, env=self.building, timeout=590)

    def use(self, *command, **options):
        return self.command(*command, env=self.using, **options)

    def check_install(self, gr_pim):
        self.assertIn("viterbi", self.use(gr_pim, "loopback").stdout)
        self.use(gr_pim, "doctor", "--register")
        self.use("grcc", "loopback.grc")
        (self.folder / "in").write_bytes(b"7 bytes")
        self.use(self.grc_python, "loopback.py", "--infile", "in")
        self.assertEqual((self.folder / "received.bin").read_bytes(), b"7 bytes")
        self.use(gr_pim, "send", "in", "--out", "coded", "--profile", "coded-4")
        self.use(gr_pim, "channel", "coded", "--out", "faded", "--antennas", "4", "--snr", "15")
        self.use(gr_pim, "receive", "faded", "--out", "arrived")
        self.assertEqual((self.folder / "arrived").read_bytes(), b"7 bytes")

    def test_cmake_without_warnings(self):
        prefix, tree = self.folder / "prefix", self.source / "build" / "release"
        self.build("cmake", self.source, "-B", tree, "-GNinja", f"-DCMAKE_INSTALL_PREFIX={prefix}")
        self.assertNotIn("warning:", self.build("ninja", "-C", tree, "install").stdout)
        self.build("ctest", "--test-dir", tree, "--no-tests=error", "-R", "qa_ranking")
        away = self.source.rename(self.folder / "away")
        self.check_install(prefix / "bin" / "gr_pim")

        (self.folder / "main.cc").write_text(CONSUMER)
        (self.folder / "CMakeLists.txt").write_text(CONSUMER_PROJECT)
        self.build("cmake", "-B", "consumer", f"-DCMAKE_PREFIX_PATH={prefix}")
        self.build("make", "-C", "consumer")
        self.use("consumer/consumer")

        away.rename(self.source)
        self.build("ninja", "-C", tree, "uninstall")
        self.assertEqual(
            [path for path in prefix.rglob("*") if path.is_file() or path.name == "pim"], []
        )

    def test_wheel_from_the_source_distribution(self):
        self.build(
            sys.executable, "-m", "build", self.source, "-o", "dist", "-Cbuild-dir=build/pip"
        )
        shutil.rmtree(self.source)
        [wheel] = (self.folder / "dist").glob("*.whl")

        self.build(PYTHON, "-m", "venv", "--system-site-packages", "radio")
        self.build("radio/bin/pip", "install", wheel)
        version = self.use("radio/bin/python", "-c", "import numpy; print(numpy.__version__)")
        self.assertEqual(version.stdout.strip(), np.__version__)
        self.check_install("radio/bin/gr_pim")

        self.build(PYTHON, "-m", "venv", "plain")
        self.build("plain/bin/pip", "install", "--no-compile", wheel, "numpy>=2")
        for command in (
            "simulate --snr 0 --methods ml,adaptive,uncoded",
            "figures --quick --only snr",
            "design --codewords 1000",
            "send in --out tx",
            "channel tx --out rx --doppler 5 --clock-offset 5",
            "receive rx --out out",
        ):
            self.assertEqual(
                self.use("plain/bin/gr_pim", *command.split()).stderr.strip(), "", command
            )
        block = "from gnuradio import pim; pim.detector_cb"
        self.assertIn(
            "need GNU Radio", self.use("plain/bin/python", "-c", block, check=False).stderr
        )
        doctor = self.use("plain/bin/gr_pim", "doctor", check=False)
        self.assertRegex(doctor.stdout, "FAULT GNU Radio .*\n.*--system-site-packages")
        self.assertEqual(doctor.returncode, 1)
