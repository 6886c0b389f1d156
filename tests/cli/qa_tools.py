import sys

from gnuradio.pim.benchmark.baselines import NumpyLink
from gnuradio.pim.benchmark.workload import Workload
from numpy.testing import assert_array_equal
from support import TestCase


class qa_tools(TestCase):
    def test_bench_prints_every_row(self):
        result = self.gr_pim("bench", "--seconds", "0")
        output = result.stdout
        self.assertNotIn("%|", result.stderr)  # a progress bar
        rows = [line for line in output.splitlines() if line.endswith((" met", " MISSED"))]
        self.assertEqual(len(rows), 45)
        for words in (
            "CPU",
            "SIMD",
            "99th percentile",
            "ten times K",
            "peak memory",
            "LDPC",
            "on two",
            "8 transmitters",
            "full rank",
            "last sample to PDU",
        ):
            self.assertIn(words, output)

    def test_the_baselines_do_the_same_work(self):
        """HSNR's reference rate within 35%: four standard errors."""
        load = Workload(batch=4)
        link, detector = NumpyLink(load), load.detector()
        assert_array_equal(list(map(link.assign, detector.costs(load.y))), detector.detect(load.y))
        self.assertAlmostEqual(link.simulate(8000) / 8000 / 32 / 1.12e-3, 1, delta=0.35)

    def test_the_generic_kernels_can_be_forced(self):
        script = "from gnuradio.pim import _native; print(_native.simd_targets()[-1])"
        generic = self.command(sys.executable, "-c", script).stdout.strip()
        result = self.gr_pim(
            "loopback", "--method", "ed", "--antennas", "2", env={"GR_PIM_SIMD": generic}
        )
        self.assertIn(f"SIMD     {generic}", result.stdout)
        self.fails("no SIMD target", "loopback", env={"GR_PIM_SIMD": "MMX"})
