"""The --device paths, with stand-ins in place of GNU Radio's radio blocks. No device is opened."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from blocks.radios import Failing, WholeBuffers, channels, stand_in
from cli.commands import CommandCase
from gnuradio import blocks, soapy, uhd
from gnuradio.pim.blocks import Tuning, open_sink, open_source
from gnuradio.pim.blocks.radio import references, streams
from support import ROOT, needs_proc

DATA = np.random.default_rng(0).bytes(3000)
TUNED = "--frequency", "2.4G", "--gain", "7", "--profile", "coded-2"

# A command in a process of its own, with short deadlines, on a radio that `{radio}` makes.
PROCESS = """if True:
    import ctypes, sys
    import numpy as np
    from blocks.radios import Failing, stand_in
    from gnuradio import uhd
    from gnuradio.pim import cli
    from gnuradio.pim.blocks.radio import settings, streams, watchdog

    def holds_the_interpreter(*arguments):
        print("hanging", flush=True)
        mutex = ctypes.create_string_buffer(64)
        for _ in range(2):  # a deadlock, which no signal ends
            ctypes.PyDLL(None).pthread_mutex_lock(mutex)

    streams._PATIENCE = settings._OPENING_SECONDS = {seconds}
    uhd.usrp_source = {radio}
    sys.exit(cli.main("receive -o out --device type=stand_in --frequency 2.4G".split()))
"""

# A radio that writes to GNU Radio's log, as GNU Radio 3.10.12 itself does when it is first used.
TALKATIVE = """if True:
    import sys
    import numpy as np
    from blocks.radios import channels, stand_in
    from gnuradio import gr, uhd
    from gnuradio.pim import cli

    def radio(*arguments, **options):
        gr.logger("radio").warn("a line of the log")
        return source(*arguments, **options)

    source = stand_in(uhd, "usrp_source", channels(np.fromfile("tx.sigmf-data", np.complex64)))
    uhd.usrp_source = radio
    sys.exit(cli.main(sys.argv[1:]))
"""


class qa_radio(CommandCase):
    def on(self, module, name, block, *arguments, check=True, **fixed):
        """The stand-in, after a command has used it."""
        radio = stand_in(module, name, block, **fixed)
        (self.folder / "in").write_bytes(DATA)
        with mock.patch.object(module, name, radio):
            radio.result = self.gr_pim(*arguments, check=check)
        return radio

    def send(self, module, name, device, *more, block=None, **fixed):
        arguments = "send", "in", "--device", device, *TUNED, *more
        return self.on(module, name, block or blocks.vector_sink_c(), *arguments, **fixed)

    def receive(self, module, name, device, samples, *more, **fixed):
        arguments = "receive", "-o", "out", "--device", device, "--antennas", "2", *TUNED, *more
        (self.folder / "out").unlink(missing_ok=True)
        radio = self.on(module, name, channels(samples), *arguments, "--duration", "5", **fixed)
        self.assertEqual((self.folder / "out").read_bytes(), DATA)
        return radio

    def test_uhd_with_a_transmitter_that_is_slow_to_wake(self):
        sink = self.send(uhd, "usrp_sink", "type=stand_in", "--antenna-port", "TX/RX")
        self.assertIn(("set_antenna", "TX/RX", 0), sink.calls)
        x = np.array(sink.block.data())
        starts, ends = (
            [t.offset for t in sink.block.tags() if str(t.key) == key]
            for key in ("tx_sob", "tx_eob")
        )
        self.assertEqual((len(starts), ends[-1]), (3, len(x) - 1))
        for start, end in zip(starts, ends):
            x[start : start + 400] = x[end - 100 : end] = 0
        source = self.receive(uhd, "usrp_source", "type=stand_in", np.roll(x, -900))
        self.assertEqual((source.opened[0], source.opened[1].channels), ("type=stand_in", [0, 1]))
        for call in (("set_center_freq", 2.4e9, 1), ("set_gain", 7, 1), ("set_rx_agc", False, 1)):
            self.assertIn(call, source.calls)
        self.assertEqual([call for call in source.calls if "source" in call[0]], [])

    def test_a_hackrf_runs_at_its_specified_rate_and_sends_everything(self):
        sink = self.send(soapy, "sink", "driver=hackrf", block=WholeBuffers(2**17, 15, 2e6))
        self.assertIn(("set_sample_rate", 0, 2e6), sink.calls)
        source = self.receive(soapy, "source", "driver=hackrf", sink.block.data()[:300_000])
        self.assertEqual(source.opened, ("driver=hackrf", "fc32", 2, "", "", ["", ""], ["", ""]))
        self.assertIn(("set_gain_mode", 1, False), source.calls)

    def test_a_radio_with_a_deep_queue_is_waited_for(self):
        sink = self.send(
            uhd, "usrp_sink", "type=stand_in", "--repeat", "5", block=WholeBuffers(2000, 10**4, 1e6)
        )
        self.assertGreater(len(sink.block.data()), sink.block.taken - 8192)

    def test_radios_that_cannot_do_the_rate(self):
        sink = self.send(uhd, "usrp_sink", "type=stand_in", get_samp_rate=1.92e6)
        self.assertIn("resampled from 1 MS/s to 1.92 MS/s", sink.result.stdout)

        def set_rate(channel, rate):
            if rate != 1.92e6:
                raise ValueError("Unsupported sample rate")

        ranges = [soapy.range_t(rate, rate) for rate in (250e3, 1.92e6, 3.2e6)]
        fixed = {"set_sample_rate": set_rate, "get_sample_rate_range": ranges}
        fixed["get_sample_rate"] = 1.92e6
        self.receive(soapy, "source", "driver=stand_in", sink.block.data(), **fixed)

    def opened(self, module, antennas=2, rate=1e6, tuning=(), **options):
        """The stand-in of a receiver, once it is tuned."""
        name, device = ("usrp_source", "") if module is uhd else ("source", "driver=stand_in")
        radio = stand_in(module, name, None, **options)
        with mock.patch.object(module, name, radio):
            open_source(
                Tuning(device, rate, 0.9 * rate, 2.4e9, 0)._replace(**dict(tuning)), antennas
            )
        return radio

    def test_several_boards_take_the_reference_that_is_named(self):
        for model, tuning, sources in (
            ("n310", {}, "external external"),
            ("n310", {"device": "type=n3xx, clock_source=gpsdo"}, "gpsdo gpsdo"),
            ("n310", {"clock_source": "gpsdo"}, "gpsdo gpsdo"),
            ("n310", {"time_source": "gpsdo"}, "gpsdo gpsdo"),
            ("n310", {"time_source": "sfp0"}, "internal sfp0"),
            ("twinrx", {"clock_source": "external", "time_source": "gpsdo"}, "external gpsdo"),
        ):
            radio = self.opened(uhd, 8, tuning=tuning, model=model, boards=2)
            self.assertEqual(radio.sources, sources.split())
            self.assertIn("set_time_unknown_pps", [call[0] for call in radio.calls])
        for boards in (1, 2):
            tuning = {"clock_source": "gpsdo", "time_source": "external"}
            words = "took the clock source external, and not gpsdo"
            self.refuses(words, self.opened, uhd, tuning=tuning, model="n310", boards=boards)

    @mock.patch.object(references, "_LOCK_SECONDS", 0.15)
    def test_a_reference_must_lock(self):
        external, gpsdo = {"clock_source": "external"}, {"clock_source": "gpsdo"}
        self.opened(uhd, locks=(), tuning={"clock_source": "internal"})
        self.opened(uhd, locks=["ref_locked"], tuning=gpsdo)
        self.refuses("did not lock to the external", self.opened, uhd, locks=(), tuning=external)
        self.refuses("GPS antenna", self.opened, uhd, locks=["ref_locked"], tuning=gpsdo, boards=2)

        def first_alone(name, board):
            return mock.Mock(to_bool=lambda: board == 0)

        self.refuses(
            "board 1 .* not lock", self.opened, uhd, boards=2, get_mboard_sensor=first_alone
        )
        sensor, late = {"list_sensors": ["ref_locked"], "tuning": external}, iter([False, True])
        self.opened(soapy, read_sensor=lambda key: next(late), **sensor)
        self.refuses("did not lock", self.opened, soapy, read_sensor=False, **sensor)
        with self.assertWarnsRegex(UserWarning, "lock .* is unchecked"):
            self.opened(soapy, tuning=external)
        sink = self.send(uhd, "usrp_sink", "clock_source=external", locks=(), check=False)
        self.assertEqual((sink.result.returncode, len(sink.block.data())), (1, 0))

    def test_each_channel_of_a_twinrx_keeps_a_connector(self):
        for ports, expected in ((None, ["RX1", "RX2"]), ("RX2, RX1", ["RX2", "RX1"])):
            radio = self.opened(uhd, 4, tuning={"antenna_port": ports}, model="twinrx")
            self.assertEqual(radio.ports[:4], 2 * expected)
        with self.assertWarnsRegex(UserWarning, "both channels of a TwinRX"):
            self.opened(uhd, 4, tuning={"antenna_port": "RX2"}, model="twinrx")

    def test_a_soapy_radios_filter_fits_the_signal(self):
        for rate, filters, width in (
            (20e6, None, 20e6),
            (16e6, None, 15e6),
            (17e6, None, 20e6),
            (1e6, [(1.5e6, 28e6)], 1.5e6),
            (5e6, [(2e5, 56e6)], 5e6),
            (1e6, [], None),
        ):
            calls = self.opened(soapy, rate=rate, filters=filters).calls
            widths = [call[1:] for call in calls if call[0] == "set_bandwidth"]
            self.assertEqual(widths, [(0, width), (1, width)] if width else [])
        with mock.patch.object(soapy, "sink", sink := stand_in(soapy, "sink", None)):
            open_sink(Tuning("driver=hackrf", 20e6, 18e6, 2.4e9, 0))
        self.assertEqual(sink.values["bandwidth"], 20e6)
        with self.assertWarnsRegex(UserWarning, "widest filter, 8 MHz"):
            self.opened(soapy, rate=10e6, filters=[(2e5, 8e6)])
        refusal = mock.Mock(side_effect=RuntimeError("not on this radio"))
        with self.assertWarnsRegex(UserWarning, "left as it was"):
            self.opened(soapy, set_bandwidth=refusal, set_gain_mode=refusal)

    @mock.patch.object(streams, "_PATIENCE", 0.5)
    def test_send_fails_unless_the_radio_took_every_burst(self):
        bursts = np.trim_zeros(self.send(uhd, "usrp_sink", "").block.data(), "b")
        for module, name, device in ((uhd, "usrp_sink", ""), (soapy, "sink", "driver=stand_in")):
            for fault, count, words in (
                ("time-out", 0, "took no samples"),
                ("exception", 0, "took no samples"),
                ("exception", len(bursts) - 1, "took no samples"),
                ("end", len(bursts) - 1, "before it had taken everything"),
            ):
                block = Failing(fault, count)
                result = self.send(module, name, device, block=block, check=False).result
                self.assertEqual((result.returncode, result.stdout), (1, ""))
                self.assertIn(words, result.stderr)

    @mock.patch.object(streams, "_PATIENCE", 0.5)
    def test_receive_ends_when_samples_stop_and_keeps_what_it_has(self):
        x = np.trim_zeros(self.send(uhd, "usrp_sink", "").block.data(), "b")
        options = "receive", "-o", "out", "--device", "type=stand_in", *TUNED
        for fault, count, more, words in (
            ("time-out", 0, ["--duration", "1"], "gave no samples"),
            ("exception", 0, [], "gave no samples"),
            ("trickle", 0, ["--duration", "0.1"], "gave only .* s of samples"),
            ("time-out", len(x) // 2, [], "gave no samples.*going on with the samples"),
        ):
            block = Failing(fault, count, x)
            result = self.on(uhd, "usrp_source", block, *options, *more, check=False).result
            self.assertEqual((result.returncode, (self.folder / "out").exists()), (1, count > 0))
            self.assertRegex(result.stderr, words)
        self.assertEqual((self.folder / "out").read_bytes()[:1024], DATA[:1024])

    def test_gnu_radios_log_stays_out_of_the_data_on_standard_output(self):
        (self.folder / "in").write_text("the data")
        self.gr_pim("send", "in", "-o", "tx", "--profile", "coded-2")
        arguments = "receive -o - --device type=stand_in --antennas 2 --duration 5".split()
        env = {"PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), *sys.path])}
        result = self.command(sys.executable, "-c", TALKATIVE, *arguments, *TUNED, env=env)
        self.assertEqual(result.stdout, "the data")
        self.assertIn("a line of the log", result.stderr)

    @needs_proc
    def test_a_driver_that_hangs_ends_at_a_deadline_or_on_ctrl_c(self):
        def source(fault):
            return f"stand_in(uhd, 'usrp_source', Failing('{fault}', samples=np.zeros(0)))"

        search_path = os.pathsep.join([str(ROOT / "tests"), *sys.path])
        for radio, interrupted, status, words in (
            (source("start"), False, 1, "did not start its stream"),
            (source("hang"), True, 130, "interrupted"),
            ("holds_the_interpreter", False, -signal.SIGKILL, "was not ready after 1 s"),
            ("holds_the_interpreter", True, -signal.SIGKILL, "interrupted, while"),
        ):
            seconds = 60 if radio.startswith("holds") and interrupted else 1
            process = subprocess.Popen(
                [sys.executable, "-c", PROCESS.format(radio=radio, seconds=seconds)],
                cwd=self.folder,
                env={**os.environ, "PYTHONPATH": search_path},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
            self.addCleanup(process.kill)
            if interrupted:
                self.assertIn("hanging\n", process.stdout)
                status_file = Path(f"/proc/{process.pid}/status")
                self.wait_until(lambda file=status_file: "(sleeping)" in file.read_text())
                process.send_signal(signal.SIGINT)
            self.assertIn(words, process.communicate(timeout=30)[1])
            self.assertEqual(process.returncode, status)

    def test_nothing_is_sent_by_a_radio_that_did_not_do_as_it_was_told(self):
        for module, name, device, fixed, words in (
            (uhd, "usrp_sink", "", {"get_center_freq": 2.2e9}, "2200 MHz, and not to 2400"),
            (soapy, "sink", "driver=stand_in", {"get_gain": 0}, "gain is 0 dB, and not 7"),
            (uhd, "usrp_sink", "", {"get_samp_rate": 5e5}, "too slowly.*--sample-rate"),
        ):
            sink = self.send(module, name, device, check=False, **fixed)
            self.assertRegex(sink.result.stderr, words)
            self.assertEqual((sink.result.returncode, len(sink.block.data())), (1, 0))

    def test_a_silent_or_absent_radio(self):
        options = "receive", "-o", "out", "--device", "type=stand_in", *TUNED, "--duration", "0.1"
        radio = self.on(uhd, "usrp_source", blocks.null_source(8), *options, check=False)
        self.assertRegex(radio.result.stderr, "no packets found.*every sample is zero")
        with mock.patch.object(uhd, "usrp_source", side_effect=RuntimeError("No devices found")):
            self.fails("uhd_find_devices", *options)

    def test_analyze_listens_until_the_last_test_packet(self):
        arguments = "--device", "type=stand_in", *TUNED
        sink = self.on(uhd, "usrp_sink", blocks.vector_sink_c(), "send", "--test", "4", *arguments)
        source = channels(np.pad(sink.block.data(), (0, 10**6)))
        radio = self.on(uhd, "usrp_source", source, "analyze", "--antennas", "2", *arguments)
        self.assertIn("4 found, 0 of them lost, 0 missed", radio.result.stdout)
