import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
from cli.commands import CommandCase
from support import GR_PIM, needs_proc

REFUSALS = """if True:
    import numpy as np
    from gnuradio import pim
    paper, huge = pim.Code((8, 8, 8, 8)), 10**9
    for attempt in (
        lambda: pim.Code((huge, huge)),
        lambda: pim.Code([1] * 17),
        lambda: pim.covariance.exponential(huge, 0.5),
        lambda: pim.covariance.planar(1, 1024, 0, 90, spacing=10),
        lambda: pim.Detector(paper, np.broadcast_to(1.0, (10**5, 10**5)), 1),
        lambda: pim.Detector(pim.Code((2048, 2048)), np.broadcast_to(1.0, (4096, 512, 512)), 1),
        lambda: pim.Detector(pim.Code((256,) * 16), np.eye(2), 1, "viterbi"),
        lambda: pim.reference.Detector(paper, np.eye(2), 1, "exhaustive"),
        lambda: pim.AdaptiveDetector(paper, huge),
        lambda: pim.MeasuredChannel(np.broadcast_to(1.0, (huge, 32, 64)), 1),
        lambda: pim.mapper_bc(paper, huge),
        lambda: pim.simo_channel_cc(huge, np.eye(2), 1),
        lambda: pim.detector_cb(pim.Code((2048, 2047)), np.eye(1023), 1),
        lambda: pim.Profile(paper, fft_length=huge),
        lambda: pim.PacketReceiver(pim.load_profile("4"), huge),
        lambda: pim.MultipathChannel(np.eye(2), 0, taps=huge),
        lambda: pim.MultipathChannel(np.eye(1024), 0, taps=256, doppler=9, delays=1024),
        lambda: pim.simulate(paper, range(10**5)),
    ):
        try:
            attempt()
        except ValueError:
            print("refused")
"""


def limited(kind, value):
    return lambda: resource.setrlimit(kind, (value, value))


class qa_abuse(CommandCase):
    def test_past_the_limits_is_refused_under_a_memory_cap(self):
        cap = limited(resource.RLIMIT_AS, 2 * 10**9)
        result = self.command(sys.executable, "-c", REFUSALS, preexec_fn=cap, timeout=60)
        self.assertEqual(result.stdout.split(), ["refused"] * REFUSALS.count("lambda"))
        for options in (
            "--antennas 1e9",
            "--partition 1e9,1",
            "--snr 0:1e9:1",
            "--planar 9999x9999",
        ):
            self.fails("limit|from 1 to|1 to 10000", "simulate", *options.split(), preexec_fn=cap)

    def test_odd_sizes_and_endless_streams_stay_small(self):
        for partition, antennas in (((8, 8, 8, 8), 64), ((43, 42, 42), 127)):
            script = (
                "from gnuradio.pim.benchmark.flowgraphs import peak_memory\n"
                f"print(*sum(peak_memory({partition}, {antennas}, 0.6), ()))"
            )
            output = self.command(sys.executable, "-c", script).stdout
            early, _, late, megabytes = map(float, output.split())
            self.assertGreater(late, early)
            self.assertLess(megabytes, 500)

    @needs_proc
    def test_loopback_at_odd_sizes_stays_small_through_all_its_methods(self):
        script = (
            "from gnuradio.pim.cli import main\n"
            "main('loopback --partition 43,42,42 --antennas 127'.split())\n"
            "print(open('/proc/self/status').read())"
        )
        output = self.command(sys.executable, "-c", script).stdout
        self.assertLess(int(output.split("VmHWM:")[1].split()[0]), 500_000)

    def commands(self):
        """Some that write the file `out` for a long while, and that file's name."""
        with open(self.folder / "large", "wb") as file:
            file.truncate(10**9)
        yield "loopback large --out out", "out"
        yield "send large --out out", "out.sigmf-data"
        np.ones(1000, np.complex64).tofile(self.folder / "raw")
        os.truncate(self.folder / "raw", 10**11)
        yield "channel raw --out out --antennas 2", "out.sigmf-data"

    def start(self, command):
        process = subprocess.Popen(
            [*GR_PIM, *command.split()],
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.addCleanup(process.kill)
        return process

    def interrupt(self, process, how=signal.SIGINT):
        process.send_signal(how)
        _, errors = process.communicate(timeout=20)
        if how != signal.SIGKILL:
            self.assertEqual((process.returncode, errors.strip()), (130, "gr_pim: interrupted"))

    @needs_proc
    def test_an_interrupt_or_a_kill_leaves_the_old_file(self):
        for command, name in self.commands():
            (self.folder / name).write_text("old")
            for how in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
                process = self.start(command)
                self.wait_until(lambda p=process: bytes_written(p) > 10**5)
                self.interrupt(process, how)
                self.assertEqual((self.folder / name).read_text(), "old")
                if how != signal.SIGKILL:
                    self.assertEqual(list(self.folder.glob(".*")), [])
            for leftover in self.folder.glob(".*"):
                leftover.unlink()

    @needs_proc
    def test_an_interrupt_ends_the_commands_that_compute(self):
        np.zeros(1, np.complex64).tofile(self.folder / "raw")
        os.truncate(self.folder / "raw", 10**12)
        for command in (
            "figures",
            "design --errors 1e9 --codewords 1e12",
            "bench --only threads --seconds 99",
            "bench --only flowgraph --seconds 99",
            "receive raw --antennas 4 --out out",
        ):
            process = self.start(command)
            self.wait_until(lambda p=process: cpu_seconds(p) > 2.5)
            self.interrupt(process)

    def test_a_full_disk_leaves_the_old_file(self):
        full = limited(resource.RLIMIT_FSIZE, 300)
        for command, name in (
            ("simulate --snr 0 --out out", "out"),
            ("design --codewords 9 --subcarriers 64 --spectral-efficiency 3.3 --out out", "out"),
        ):
            (self.folder / name).write_text("old")
            self.fails("cannot write", *command.split(), preexec_fn=full)
            self.assertEqual(
                ((self.folder / name).read_text(), list(self.folder.glob(".*"))), ("old", [])
            )
        for command, name in self.commands():
            (self.folder / name).write_text("old")
            self.fails(
                "cannot write", *command.split(), preexec_fn=limited(resource.RLIMIT_FSIZE, 10**5)
            )
            self.assertEqual(
                ((self.folder / name).read_text(), list(self.folder.glob(".*"))), ("old", [])
            )


def bytes_written(process):
    return int(Path(f"/proc/{process.pid}/io").read_text().split()[3])


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")
