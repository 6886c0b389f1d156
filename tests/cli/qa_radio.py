"""The --device paths, with stand-ins in place of GNU Radio's radio blocks. No device is opened."""

import time
from unittest import mock

import numpy as np
from cli.commands import CommandCase
from gnuradio import blocks, gr, soapy, uhd

DATA = np.random.default_rng(0).bytes(3000)
TUNED = "--frequency", "2.4G", "--gain", "7", "--profile", "coded-2"


class StandIn:
    """A stock block that takes the calls that the real class has, and refuses others.

    It gives back what was set, but for the `fixed` answers.
    """

    def __init__(self, real, block, **fixed):
        self.real, self.block, self.calls = real, block, []
        self.fixed, self.values = {"get_num_mboards": 1, "has_gain_mode": True, **fixed}, {}

    def __call__(self, *arguments):
        self.opened = arguments
        return self

    def to_basic_block(self):
        return self.block.to_basic_block()

    def __getattr__(self, name):
        getattr(self.real, name)

        def call(*arguments):
            self.calls.append((name, *arguments))
            if name.startswith("set_"):
                self.values[f"get_{name[4:]}"] = arguments[
                    -(self.real in (soapy_sink, soapy_source))
                ]
            answer = self.fixed.get(name, self.values.get(name))
            return answer(*arguments) if callable(answer) else answer

        return call


soapy_sink, soapy_source = soapy.sink, soapy.source


class WholeBuffers(gr.sync_block):
    """Queues so many buffers, sends full ones in real time, and drops the rest when stopped."""

    def __init__(self, size, buffers, rate):
        super().__init__("whole_buffers", [np.complex64], [])
        self.size, self.buffers, self.rate = size, buffers, rate
        self.parts, self.taken, self.gone, self.tick = [], 0, 0, None

    def drain(self):
        self.tick = self.tick or time.monotonic()
        while self.tick + self.size / self.rate <= time.monotonic():
            self.tick += self.size / self.rate
            self.gone += self.taken // self.size > self.gone

    def work(self, inputs, outputs):
        self.drain()
        count = min(len(inputs[0]), (self.gone + self.buffers) * self.size - self.taken)
        time.sleep(0 if count else 0.005)
        self.parts.append(inputs[0][:count].copy())
        self.taken += count
        return count

    def stop(self):
        self.drain()
        return True

    def data(self):
        return np.concatenate(self.parts)[: self.gone * self.size]


def two_channels(samples):
    radio = gr.hier_block2("radio", gr.io_signature(0, 0, 0), gr.io_signature(2, 2, 8))
    for port in range(2):
        radio.connect(blocks.vector_source_c(np.multiply(samples, 1j**port), True), (radio, port))
    return radio


class qa_radio(CommandCase):
    def on(self, module, name, block, *arguments, check=True, **fixed):
        """The stand-in, after a command has used it."""
        radio = StandIn(getattr(module, name), block, **fixed)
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
        radio = self.on(module, name, two_channels(samples), *arguments, "--duration", "5", **fixed)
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
        self.assertIn(("set_length_tag_name", "packet_len"), sink.calls)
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
        self.receive(soapy, "source", "driver=stand_in", sink.block.data(), **fixed)

    def test_several_boards_take_the_reference_that_is_named(self):
        x = self.send(uhd, "usrp_sink", "type=stand_in").block.data()
        for device, more, clock, pulse in (
            ("type=stand_in", (), "external", "external"),
            ("type=stand_in, clock_source=gpsdo", (), "gpsdo", "external"),
            (
                "type=stand_in",
                ("--clock-source", "mimo", "--time-source", "gpsdo"),
                "mimo",
                "gpsdo",
            ),
        ):
            source = self.receive(uhd, "usrp_source", device, x, *more, get_num_mboards=2)
            calls = [call[:2] for call in source.calls if "source" in call[0]]
            self.assertEqual(calls, [("set_clock_source", clock), ("set_time_source", pulse)])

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
        source = two_channels(np.pad(sink.block.data(), (0, 10**6)))
        radio = self.on(uhd, "usrp_source", source, "analyze", "--antennas", "2", *arguments)
        self.assertIn("4 found, 0 of them lost, 0 missed", radio.result.stdout)
