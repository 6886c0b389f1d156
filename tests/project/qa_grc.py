import ast
import inspect
import os
import re
import shutil
import socket
import subprocess
import sys
import unittest

import yaml
from gnuradio import gr, pim
from gnuradio.pim.blocks.base import Block, Hierarchy
from support import ROOT, TestCase

DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in (ROOT / "grc").glob("*.yml")
}
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
STREAM_BLOCKS = {key[4:]: value for key, value in DEFINITIONS.items() if key.startswith("pim_")}

# Runs a compiled GUI flowgraph, moves its controls, and prints the error rates before and after.
DRIVE_DEMO = """if True:
    import time
    from PyQt5 import Qt
    import live_demo
    app = Qt.QApplication([])
    top = live_demo.live_demo()
    top.start()
    top.show()
    for method, snr, rho in (("ml", 10, 0.7), ("ed", 10, 0.9), ("ml", 0, 0.7)):
        top.set_method(method), top.set_snr_db(snr), top.set_rho(rho)
        for _ in range(2):
            top.counter.reset()
            while top.counter.codewords() < 1500:
                app.processEvents()
                time.sleep(0.01)
        print(top.counter.rates()[0], flush=True)
    top.stop()
    top.wait()
"""


class qa_grc(TestCase):
    def compile(self, *files):
        env = {"GRC_BLOCKS_PATH": ROOT / "grc", "HOME": self.folder}
        result = self.command("grcc", "-o", self.folder, *files, env=env)
        self.assertNotRegex(result.stdout + result.stderr, "(?i)error|traceback")

    def start(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-u", *arguments], cwd=self.folder, stdout=subprocess.PIPE, text=True
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def hears_hello(self, process):
        self.assertTrue(any("48 65 6c 6c 6f" in line for line in process.stdout))

    def test_every_block_has_a_definition_with_help_and_asserts(self):
        classes = {name: getattr(pim, name) for name in pim.__all__}
        names = {
            n
            for n, c in classes.items()
            if inspect.isclass(c) and issubclass(c, (Block, Hierarchy))
        }
        self.assertEqual(names, set(STREAM_BLOCKS))
        for name, definition in DEFINITIONS.items():
            self.assertTrue(
                definition["asserts"] and "Parameters:" in definition["documentation"], name
            )

    def test_definitions_match_their_blocks(self):
        for name, definition in STREAM_BLOCKS.items():
            block, templates = getattr(pim, name), definition["templates"]
            call = ast.parse(re.sub(r"\$\{(\w+)\}", r"\1", templates["make"])).body[0].value
            self.assertEqual(ast.unparse(call.func), f"pim.{name}")
            # The multipath block passes its options on to the array API's class.
            signature = inspect.signature(pim.MultipathChannel if "multipath" in name else block)
            bound = signature.bind(
                *(a.id for a in call.args), **{k.arg: k.value.id for k in call.keywords}
            )
            self.assertEqual(bound.arguments, {key: key for key in signature.parameters}, name)
            self.assertEqual({p["id"] for p in definition["parameters"]}, set(signature.parameters))
            setters = {
                f"{s}(${{{s[4:]}}})"
                for s in dir(block)
                if s.startswith("set_") and s[4:] in signature.parameters
            }
            self.assertEqual(set(templates.get("callbacks", [])), setters, name)

    def test_defaults_build_blocks_with_the_ports_that_grc_draws(self):
        for name, definition in STREAM_BLOCKS.items():
            values = {
                p["id"]: p["default"]
                if p["dtype"] == "string"
                else eval(p["default"], {"pim": pim})
                for p in definition["parameters"]
            }
            block = getattr(pim, name)(**values)
            for side, signature in (
                ("inputs", block.input_signature()),
                ("outputs", block.output_signature()),
            ):
                streams = [port for port in definition[side] if port["domain"] == "stream"]
                self.assertEqual(len(streams), signature.max_streams(), name)
                for index, port in enumerate(streams):
                    size = {"byte": 1, "float": 4, "complex": gr.sizeof_gr_complex}[port["dtype"]]
                    length = eval(port.get("vlen", "${1}")[2:-1], dict(values))
                    self.assertEqual(signature.sizeof_stream_item(index), size * length, name)
            for check in definition["asserts"]:
                self.assertTrue(eval(check[2:-1], dict(values)), check)

    def test_all_examples_compile_and_the_simulated_ones_run(self):
        self.compile(*EXAMPLES)
        self.assertEqual(len(list(self.folder.glob("*.py"))), len(EXAMPLES))
        data = os.urandom(7 * 50)
        (self.folder / "in").write_bytes(data)
        self.command(
            sys.executable,
            "loopback.py",
            "--infile",
            "in",
            "--outfile",
            "out",
            "--snr-db",
            "30",
            timeout=60,
        )
        self.assertEqual((self.folder / "out").read_bytes(), data)
        self.hears_hello(self.start("packet_link.py"))

        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
        self.start("zmq_transmitter.py", "--address", address)
        self.hears_hello(self.start("zmq_receiver.py", "--address", address))

    def test_variable_blocks_in_every_form(self):
        pim.save_code(self.folder / "code.json", pim.Code((5, 4)))
        pim.save_statistics(self.folder / "room.npz", pim.covariance.exponential(5, 0.2))
        flowgraph = yaml.safe_load((ROOT / "examples" / "loopback.grc").read_text())
        code, covariance = (block["parameters"] for block in flowgraph["blocks"][:2])
        code.update(source="file", file=str(self.folder / "code.json"))
        for model in ("scattering", "planar", "file"):
            covariance.update(model=model, file=str(self.folder / "room.npz"))
            (self.folder / "changed.grc").write_text(yaml.safe_dump(flowgraph))
            self.compile("changed.grc")
            self.command(sys.executable, "loopback.py", "--infile", "code.json", timeout=60)

    @unittest.skipUnless(shutil.which("xvfb-run"), "needs xvfb-run")
    def test_the_live_demonstration_follows_its_controls(self):
        """Reference rates of 1.6e-4, 7e-2 and 7.4e-2, with wide margins."""
        self.compile(ROOT / "examples" / "live_demo.grc")
        result = self.command(
            "xvfb-run",
            "-a",
            sys.executable,
            "-c",
            DRIVE_DEMO,
            timeout=120,
            env={"HOME": self.folder},
        )
        good, correlated, noisy = map(float, result.stdout.split()[-3:])
        self.assertLess(good, 1e-3)
        self.assertTrue(0.04 < correlated < 0.1 and 0.05 < noisy < 0.1, result.stdout)
