"""What the tests share."""

import contextlib
import io
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import unittest
import venv
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, gr_unittest, pim
from gnuradio.pim import _native, cli

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
REFERENCE_RATES = ROOT / "tests" / "reference_ser.csv"
PAPER = pim.Code((8, 8, 8, 8))
METHODS = ("ml", "viterbi", "abque", "hsnr", "ed")
IN_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()
needs_proc = unittest.skipUnless(Path("/proc/self").exists(), "needs Linux's /proc")
GR_PIM = [sys.executable, "-c", "import sys, gnuradio.pim.cli as c; sys.exit(c.main())"]
# The home folder of grcc, which starts in under half the time once it has cached its blocks there.
GRC_HOME = tempfile.TemporaryDirectory(prefix="grc-home-")


# Tests of the compiled kernels, which run a second time under the sanitizers.
kernel_tests = pytest.mark.kernels


def shared(name):
    if not (SHARED / name).exists():
        raise unittest.SkipTest(f"needs the test data {name} in ../shared/data")
    return SHARED / name


def measured(array):
    """(positions, 100, 64) channels of the linear or the planar array."""
    return pim.load_channels(shared(f"kuleuven/{array}"), antenna_axis=0, unit_power=True)


def without_gnuradio(folder):
    """An environment whose `gnuradio` package holds gr-pim alone."""
    package = folder / "alone" / "gnuradio"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "pim").symlink_to(Path(pim.__file__).parent)
    return {**os.environ, "PYTHONPATH": str(package.parent)}


def own_grc(prefix):
    """A venv with the system's packages and a grcc of its own. Returns its interpreter.

    In conda, `doctor --register` writes into GRC's environment, which a test must not change.
    """
    venv.create(prefix, system_site_packages=True, symlinks=True)
    python, grcc = prefix / "bin" / "python", prefix / "bin" / "grcc"
    grcc.write_text(f"#!{python}\n" + Path(shutil.which("grcc")).read_text())
    grcc.chmod(0o755)
    return python


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_covariance(antennas, rank=None, seed=0):
    rank = rank or 2 * antennas
    factor = gaussian(np.random.default_rng(seed), antennas, rank)
    return factor @ factor.conj().T / rank


def covariances(antennas, subcarriers):
    """One of every structure that has a path of its own."""
    exponential = pim.covariance.exponential
    return {
        "exponential": exponential(antennas, 0.7),
        "real Toeplitz": pim.covariance.local_scattering(antennas, 0, 30).real + np.eye(antennas),
        "Hermitian Toeplitz": exponential(antennas, 0.7 * np.exp(0.9j)),
        "isotropic": np.eye(antennas),
        "real": random_covariance(antennas).real,
        "unstructured": random_covariance(antennas),
        "rank one": exponential(antennas, 1.0),
        "low rank": random_covariance(antennas, rank=(antennas + 3) // 4),
        "per subcarrier": np.array(
            [random_covariance(antennas, 1 + k % (antennas + 1), k) for k in range(subcarriers)]
        ),
        "Toeplitz per subcarrier": np.array(
            [(1 + k) * exponential(antennas, k / subcarriers) for k in range(subcarriers)]
        ),
    }


def random_levels(code, count, seed=0):
    first = np.repeat(np.arange(len(code.partition), dtype=np.uint8), code.partition)
    return np.random.default_rng(seed).permuted(np.tile(first, (count, 1)), axis=1)


def transmit(code, covariance, snr_db, count, seed=0):
    """Levels, noise power and samples."""
    levels, noise = random_levels(code, count, seed), pim.noise_power(code, covariance, snr_db)
    return levels, noise, pim.Channel(covariance, noise, seed)(code.modulate(levels))


@contextlib.contextmanager
def simd_target(name):
    before = _native.simd_target()
    _native.set_simd_target(name)
    try:
        yield
    finally:
        _native.set_simd_target(before)


class TestCase(gr_unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def on_every_target(self, check):
        for name in _native.simd_targets():
            with self.subTest(target=name), simd_target(name):
                check()

    def refuses(self, words, function, *args, **kwargs):
        with self.assertRaisesRegex((ValueError, TypeError, OSError), words):
            function(*args, **kwargs)

    def finish(self, flowgraph, timeout=60):
        waiter = threading.Thread(target=flowgraph.wait, daemon=True)
        waiter.start()
        waiter.join(timeout)
        if waiter.is_alive():
            flowgraph.stop()
            self.fail(f"the flowgraph did not end in {timeout} s")

    def run_chain(self, *chain, max_items=10**7, flowgraph=None):
        flowgraph = flowgraph or gr.top_block()
        flowgraph.connect(*chain)
        flowgraph.start(max_items)
        self.finish(flowgraph)

    @contextlib.contextmanager
    def running(self, flowgraph, max_items=10**7):
        flowgraph.start(max_items)
        try:
            yield
        finally:
            flowgraph.stop()
            self.finish(flowgraph)

    def wait_until(self, condition, timeout=60):
        deadline = time.monotonic() + timeout
        while not condition():
            self.assertLess(time.monotonic(), deadline, "timed out")
            time.sleep(0.005)

    def command(self, *command, check=True, timeout=300, env=None, **options):
        result = subprocess.run(
            list(map(str, command)),
            cwd=options.pop("cwd", self.folder),
            env={k: str(v) for k, v in {**os.environ, **(env or {})}.items() if v is not None},
            capture_output=True,
            text=True,
            timeout=timeout,
            **options,
        )
        if check:
            self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return result

    def gr_pim(self, *arguments, **options):
        return self.command(*GR_PIM, *arguments, **options)

    def in_process(self, *arguments):
        """What `gr_pim` prints when it succeeds, without the time that a new process takes."""
        before, printed = Path.cwd(), io.StringIO()
        os.chdir(self.folder)
        try:
            with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
                status = cli.main(list(map(str, arguments)))
        finally:
            os.chdir(before)
        self.assertEqual(status, 0, printed.getvalue())
        return printed.getvalue()

    def fails(self, words, *arguments, **options):
        """The command exits non-zero, with one line that has these words."""
        result = self.gr_pim(*arguments, check=False, **options)
        self.assertGreater(result.returncode, 0, result.stdout)
        self.assertEqual(len(result.stderr.splitlines()), 1, result.stderr)
        self.assertRegex(result.stderr, words)
        return result


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6
