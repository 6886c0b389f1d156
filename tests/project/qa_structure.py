import ast
import importlib.util
import inspect
import re
import sys

from gnuradio import pim
from support import ROOT, TestCase, without_gnuradio

PACKAGE = ROOT / "python" / "pim"
# A package may import those on a later line.
LAYERS = """
    cli
    benchmark
    reference analysis
    blocks simulation
    files
    link
    design
    adaptive
    detector
    channel
    code
    _common
"""
RANKS = {name: -rank for rank, line in enumerate(LAYERS.splitlines()) for name in line.split()}
NAMED_TUPLES = ("_replace", "_asdict", "_fields", "_make")
PUBLIC = """
    AdaptiveDetector BurstSynchronizer CarrierMap Channel Code Detector MeasuredChannel
    MultipathChannel PacketReceiver PacketTransmitter Profile adaptive_detector_cb
    burst_synchronizer_cc codeword_extractor_cc covariance demapper_bb design_code detector_cb
    error_counter estimate_statistics load_channels load_code load_profile load_statistics mapper_bc
    measured_channel_cc multipath_channel_cc noise_power optimize_amplitudes packet_decoder
    packet_receiver packet_test_source packet_transmitter plot predict_ser reference save_code
    save_profile save_statistics simo_channel_cc simulate simulate_packets
"""


def imports(path):
    """The absolute names that a file imports, with the package called `pim`."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


class qa_structure(TestCase):
    def test_imports_point_one_way_and_go_through_a_packages_front(self):
        for path in PACKAGE.glob("*/**/*.py"):
            part = path.relative_to(PACKAGE).parts[0]
            for name in imports(path):
                top, other, *inside = *name.split("."), None
                if top == "pim" and other not in (part, "__version__"):
                    self.assertLess(RANKS[other], RANKS[part], f"{path} imports {name}")
                    self.assertEqual(len(inside), 2, f"{path} imports {name}")
                if top in ("gnuradio", "pmt"):
                    self.assertIn(part, ("blocks", "benchmark", "cli"), f"{path} imports {name}")

    def test_no_object_reaches_into_another(self):
        found = [
            f"{path.relative_to(PACKAGE)}: {ast.unparse(node)}"
            for path in PACKAGE.rglob("*.py")
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.Attribute)
            and re.match("_[a-zA-Z]", node.attr)
            and node.attr not in NAMED_TUPLES
            and ast.unparse(node.value) not in ("self", "cls", "super()", "os")
        ]
        self.assertEqual(found, [])

    def test_the_public_names_are_those_released(self):
        self.assertEqual(sorted(pim.__all__), PUBLIC.split())
        for name in pim.__all__:
            self.assertTrue(getattr(pim, name).__doc__, name)

    def test_twins_have_the_same_signatures(self):
        for name in pim.reference.__all__:
            self.assertEqual(*(inspect.signature(getattr(m, name)) for m in (pim, pim.reference)))

    def test_reference_reaches_no_native_code(self):
        script = """if True:
            import sys
            sys.modules["gnuradio.pim._native"] = None
            from gnuradio import blocks, gr
            from gnuradio.pim import reference as r
            code, C = r.Code((2, 2)), [[1]]
            top, sink = gr.top_block(), blocks.vector_sink_b()
            top.connect(blocks.vector_source_b([9]), r.mapper_bc(code),
                        r.simo_channel_cc(4, C, 0, 1), r.detector_cb(code, C, 1e-6, "ml"),
                        r.demapper_bb(code), sink)
            top.run()
            r.AdaptiveDetector(code, 1).detect([[[0], [0], [1], [1]]] * 3)
            print(sink.data())
        """
        self.assertEqual(self.command(sys.executable, "-c", script, timeout=60).stdout, "[9]\n")

    def test_gnuradio_is_not_imported_until_a_block_is_asked_for(self):
        arrays = [
            n for n in pim.__all__ if ".blocks" not in getattr(getattr(pim, n), "__module__", "")
        ]
        script = f"import sys; from gnuradio.pim import {', '.join(arrays)}\n"
        script += "print('gnuradio.gr' in sys.modules)"
        self.assertEqual(self.command(sys.executable, "-c", script).stdout, "False\n")
        self.fails("need GNU Radio", "loopback", env=without_gnuradio(self.folder))

    def test_one_version_everywhere(self):
        self.assertEqual(self.gr_pim("--version").stdout, f"gr_pim {pim.__version__}\n")
        self.assertIn(f"\nversion: {pim.__version__}\n", (ROOT / "CITATION.cff").read_text())
