import ast
import contextlib
import inspect
import json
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
from gnuradio.pim.link import BUILT_IN
from support import GRC_HOME, ROOT, TestCase

DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in (ROOT / "grc").glob("*.yml")
}
BLOCKS_PATH = os.environ.get("GRC_BLOCKS_PATH", "") + os.pathsep + str(ROOT / "grc")
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
STREAM_BLOCKS = {key[4:]: value for key, value in DEFINITIONS.items() if key.startswith("pim_")}
del STREAM_BLOCKS["throttle"]  # it makes GNU Radio's own block

# Runs a compiled GUI flowgraph. It prints how far its window must be scrolled, and then the error
# rate that each of some settings gives.
DRIVE = """if True:
    import importlib, json, sys, time
    from PyQt5 import Qt
    name, counter, codewords, settings = json.loads(sys.argv[1])
    app = Qt.QApplication([])
    module = importlib.import_module(name)
    top = getattr(module, name)()
    module.snippets_main_after_init(top)
    top.start()
    top.show()
    counter, rates = getattr(top, counter), []
    for changes in settings:
        for key, value in changes.items():
            getattr(top, "set_" + key)(value)
        for _ in range(2):
            counter.reset()
            while counter.codewords() < codewords:
                app.processEvents()
                time.sleep(0.01)
        rates.append(counter.rates()[0])
    bars = top.top_scroll.verticalScrollBar(), top.top_scroll.horizontalScrollBar()
    print(json.dumps([sum(bar.maximum() for bar in bars), rates]), flush=True)
    top.stop()
    top.wait()
"""

# Runs the compiled two_transmitters.grc. It prints how far its window must be scrolled, the two
# shares that it shows after 30 packets, and the interferer's RMS once the sliders have moved.
TWO_TRANSMITTERS = """if True:
    import json, time
    from gnuradio import blocks
    from PyQt5 import Qt
    import two_transmitters as module
    app = Qt.QApplication([])
    top, probes = module.two_transmitters(), [blocks.probe_signal_f() for _ in range(2)]
    module.snippets_main_after_init(top)
    for port, probe in enumerate(probes):
        top.connect((top.delivered, port), probe)
    top.start()
    top.show()
    while sum(top.receiver.counts().values()) < 30:
        app.processEvents()
        time.sleep(0.01)
    shares = [probe.level() for probe in probes]
    top.set_snr_db(10)
    top.set_interferer_db(20)
    bars = top.top_scroll.verticalScrollBar(), top.top_scroll.horizontalScrollBar()
    print(json.dumps([sum(bar.maximum() for bar in bars), shares, top.interferer.amplitude()]))
    top.stop()
    top.wait()
"""

# Runs a compiled USRP example's main() on each of some stand-ins, until it has sent or heard a
# burst. It prints the radio's ports and sources, or why the example refused it.
ON_STAND_INS = """if True:
    import importlib, itertools, json, sys, time
    from unittest import mock
    import numpy as np
    from blocks.radios import Usrp, channels
    from gnuradio import blocks, gr, pim, uhd
    from gnuradio.pim.link import known_payloads
    from PyQt5 import Qt
    profile, real = pim.load_profile("coded-4"), (uhd.usrp_source, uhd.usrp_sink)
    burst = np.pad(pim.PacketTransmitter(profile)(next(known_payloads(profile.code, 99, 1))), 3000)
    burst += 0.01 * np.random.default_rng(0).standard_normal(2 * len(burst)).view(complex)
    wait, start, tops = gr.top_block.wait, gr.top_block.start, []

    def until_a_burst(*arguments):
        top = tops[-1]
        listener = vars(top).get("receiver") or vars(top).get("decoder")
        while not (listener.counts()["good"] if listener else top.radio.block.nitems_read(0)):
            time.sleep(0.01)
        top.stop()
        wait(top)

    gr.top_block.start = lambda top: (tops.append(top), start(top))
    gr.top_block.wait = until_a_burst
    app = Qt.QApplication([])
    Qt.QApplication = mock.Mock(return_value=mock.Mock(exec_=until_a_burst))
    results = []
    for name, model, arguments in json.loads(sys.argv[1]):
        module, sends = importlib.import_module(name), "transmitter" in name
        module.time = mock.Mock(monotonic=itertools.count().__next__)
        radio = Usrp(real[sends], blocks.null_sink(8) if sends else channels(burst, 4), **model)
        uhd.usrp_source = uhd.usrp_sink = radio
        try:
            module.main(options=module.argument_parser().parse_args(arguments))
            results.append(" ".join([*radio.ports[: 1 if sends else 4], *radio.sources]))
        except SystemExit as refusal:
            results.append(str(refusal))
    print(json.dumps(results))
"""


class qa_grc(TestCase):
    def compile(self, *files):
        env = {"GRC_BLOCKS_PATH": BLOCKS_PATH, "HOME": GRC_HOME.name}
        result = self.command("grcc", "-o", self.folder, *files, env=env)
        self.assertNotRegex(result.stdout + result.stderr, "(?i)error|traceback|deprecated")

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

            def evaluate(text, values=values):
                return eval(text[2:-1].strip(), {"pim": pim, **values})

            for side, signature in (
                ("inputs", block.input_signature()),
                ("outputs", block.output_signature()),
            ):
                streams = [
                    port
                    for port in definition[side]
                    if port["domain"] == "stream" and not evaluate(port.get("hide", "${0}"))
                ]
                self.assertEqual(len(streams), signature.max_streams(), name)
                for index, port in enumerate(streams):
                    size = {"byte": 1, "float": 4, "complex": gr.sizeof_gr_complex}[port["dtype"]]
                    length = evaluate(port.get("vlen", "${1}"))
                    self.assertEqual(signature.sizeof_stream_item(index), size * length, name)
            for check in definition["asserts"]:
                self.assertTrue(evaluate(check), check)

    def test_all_examples_compile_and_the_simulated_ones_run(self):
        self.compile(*EXAMPLES)
        self.assertEqual([e for e in EXAMPLES if not (self.folder / f"{e.stem}.py").exists()], [])
        lines = (ROOT / ".gitignore").read_text().splitlines()
        ignored = [line.removeprefix("/examples/") for line in lines if "examples" in line]
        generated = {path for pattern in ignored for path in self.folder.glob(pattern)}
        self.assertEqual(generated, set(self.folder.glob("*.py")))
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

    def test_the_usrp_examples_run_on_stand_ins(self):
        self.compile(*(path for path in EXAMPLES if path.name.startswith("usrp_")))
        n310, twinrx, unlocked = {"model": "n310"}, {"model": "twinrx"}, {"locks": []}
        gpsdo, external = ["--clock-source", "gpsdo"], ["--clock-source", "external"]
        cases = [("usrp_transmitter", n310, gpsdo, "TX/RX gpsdo gpsdo")]
        for name in ("usrp_receiver", "usrp_stages"):
            cases += [
                (name, twinrx, [], "RX1 RX2 RX1 RX2 internal internal"),
                (name, n310, [*gpsdo, "--antenna-port", "TX/RX,RX2"], "(TX/RX RX2 ){2}gpsdo gpsdo"),
            ]
        for name in ("usrp_transmitter", "usrp_receiver", "usrp_stages"):
            cases += [
                (name, unlocked, external, "did not lock"),
                (name, n310, [*gpsdo, "--time-source", "external"], "cannot use that clock"),
            ]
        env = {"HOME": self.folder, "QT_QPA_PLATFORM": "offscreen"}
        env["PYTHONPATH"] = os.pathsep.join([str(ROOT / "tests"), *sys.path])
        runs = json.dumps([case[:3] for case in cases])
        result = self.command(sys.executable, "-c", ON_STAND_INS, runs, env=env, timeout=60)
        for case, found in zip(cases, json.loads(result.stdout.splitlines()[-1]), strict=True):
            self.assertRegex(found, case[3], case)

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

    def test_udp_datagrams_cross_the_link(self):
        self.compile(ROOT / "examples" / "udp_link.grc")
        with (
            socket.socket(type=socket.SOCK_DGRAM) as ear,
            socket.socket(type=socket.SOCK_DGRAM) as mouth,
        ):
            mouth.bind(("127.0.0.1", 0))
            ear.bind(("127.0.0.1", 0))
            ear.settimeout(0.2)
            with socket.socket(type=socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", 0))
                address = probe.getsockname()
            self.start(
                "udp_link.py", f"--in-port={address[1]}", f"--out-port={ear.getsockname()[1]}"
            )
            datagram = os.urandom(1472)

            def crosses():
                mouth.sendto(datagram, address)
                with contextlib.suppress(TimeoutError):
                    return ear.recv(5000) == datagram

            self.wait_until(crosses)

    def changed(self, example, **changes):
        """Compile an example whose blocks have other parameters, and return what GRC says."""
        flowgraph = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text())
        for block in flowgraph["blocks"]:
            block["parameters"].update(changes.get(block["name"], {}))
        (self.folder / "changed.grc").write_text(yaml.safe_dump(flowgraph))
        env = {"GRC_BLOCKS_PATH": BLOCKS_PATH, "HOME": GRC_HOME.name}
        return self.command("grcc", "-o", ".", "changed.grc", env=env, check=False)

    def test_what_grc_accepts_runs(self):
        pim.save_statistics(self.folder / "room.npz", pim.covariance.exponential(5, 0.2), 0.01)
        named = {"covariance": "'room.npz'"}
        result = self.changed("loopback", channel=named, detector={**named, "noise_power": "None"})
        self.assertEqual(result.returncode, 0, result.stdout)
        self.command(sys.executable, "loopback.py", "--infile", "room.npz", timeout=60)
        for changes in (
            {"detector": {"noise_power": "[1, 2]"}},
            {"mapper": {"fft_length": "64.5"}},
        ):
            self.assertIn("Assertion", self.changed("loopback", **changes).stdout)
        self.assertIn("Assertion", self.changed("packet_link", receiver={"profile": "'9'"}).stdout)

    def test_every_built_in_profile_is_offered(self):
        fields = [p for d in DEFINITIONS.values() for p in d["parameters"] if p["id"] == "profile"]
        self.assertEqual(len(fields), 5)
        for field in fields:
            self.assertEqual(set(map(ast.literal_eval, field["options"])), set(BUILT_IN))

    def drive(self, name, *arguments):
        self.compile(ROOT / "examples" / f"{name}.grc")
        program = "xvfb-run", "-a", sys.executable, "-c", DRIVE, json.dumps([name, *arguments])
        result = self.command(*program, timeout=120, env={"HOME": self.folder})
        hidden, rates = json.loads(result.stdout.splitlines()[-1])
        self.assertEqual(hidden, 0, "the window opens too small")
        self.assertNotIn("dropped", result.stderr)
        return rates

    @unittest.skipUnless(shutil.which("xvfb-run"), "needs xvfb-run")
    def test_the_live_demonstration_follows_its_controls(self):
        """Reference rates of 1.6e-4, 7e-2 and 7.4e-2, with wide margins."""
        settings = {}, {"method": "ed", "rho": 0.9}, {"method": "ml", "rho": 0.7, "snr_db": 0}
        good, correlated, noisy = rates = self.drive("live_demo", "counter", 1500, settings)
        self.assertTrue(good < 1e-3 and 0.04 < correlated < 0.1 and 0.05 < noisy < 0.1, rates)

    @unittest.skipUnless(shutil.which("xvfb-run"), "needs xvfb-run")
    def test_the_stages_follow_their_controls(self):
        """It opens with the levels apart: the paper's SER is 1.5e-4 at 10 dB, and 0.075 at 0 dB."""
        good, noisy = rates = self.drive("stages", "ml_errors", 400, [{}, {"snr_db": 0}])
        self.assertTrue(good < 2e-3 and 0.04 < noisy < 0.12, rates)

    @unittest.skipUnless(shutil.which("xvfb-run"), "needs xvfb-run")
    def test_two_transmitters_both_get_through(self):
        self.compile(ROOT / "examples" / "two_transmitters.grc")
        program = "xvfb-run", "-a", sys.executable, "-c", TWO_TRANSMITTERS
        result = self.command(*program, timeout=120, env={"HOME": self.folder})
        hidden, shares, rms = json.loads(result.stdout.splitlines()[-1])
        self.assertEqual(hidden, 0, "the window opens too small")
        self.assertTrue(all(75 <= share <= 100 for share in shares), shares)
        self.assertAlmostEqual(rms * 2**0.5, 2.5, 5)  # GNU Radio gives that of I or Q alone
