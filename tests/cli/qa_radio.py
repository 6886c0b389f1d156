"""The --device paths, with stand-ins in place of GNU Radio's radio blocks. No device is opened."""

import argparse
import contextlib
import io
from unittest import mock

import numpy as np
from gnuradio import blocks, gr, soapy, uhd
from gnuradio.pim.cli import receive, send
from support import TestCase

DATA = np.random.default_rng(0).bytes(3000)


class StandIn:
    """A stock block that records the calls that the real class has, and refuses others."""

    def __init__(self, real, block, rate=1e6):
        self.real, self.block, self.rate, self.calls = real, block, rate, []

    def __call__(self, *arguments):
        self.opened = arguments
        return self

    def to_basic_block(self):
        return self.block.to_basic_block()

    def __getattr__(self, name):
        getattr(self.real, name)
        return lambda *arguments: (
            self.calls.append((name, *arguments)) or (2 if "mboards" in name else self.rate)
        )


def run(command, *arguments):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    with contextlib.redirect_stdout(io.StringIO()):
        return command.run(
            parser.parse_args([*map(str, arguments), "--frequency", "2.4e9", "--gain", "7"])
        )


def two_channels(samples):
    radio = gr.hier_block2("radio", gr.io_signature(0, 0, 0), gr.io_signature(2, 2, 8))
    for port in range(2):
        radio.connect(blocks.vector_source_c(np.multiply(samples, 1j**port), True), (radio, port))
    return radio


class qa_radio(TestCase):
    def cross(self, driver, sink_name, source_name, device):
        (self.folder / "in").write_bytes(DATA)
        sink = StandIn(getattr(driver, sink_name), blocks.vector_sink_c())
        with mock.patch.object(driver, sink_name, sink):
            run(send, self.folder / "in", "--device", device, "--profile", "2")
        keys = [str(tag.key) for tag in sink.block.tags()]
        self.assertEqual((keys.count("tx_sob"), keys.count("tx_eob")), (3, 3))
        source = StandIn(
            getattr(driver, source_name),
            two_channels(sink.block.data()[500:] + sink.block.data()[:500]),
        )
        with mock.patch.object(driver, source_name, source):
            options = "--device", device, "--profile", "2", "--antennas", "2", "--duration", "5"
            self.assertEqual(run(receive, "--out", self.folder / "out", *options), 0)
        self.assertEqual((self.folder / "out").read_bytes(), DATA)
        return sink, source

    def test_uhd(self):
        sink, source = self.cross(uhd, "usrp_sink", "usrp_source", "type=stand_in")
        self.assertEqual((source.opened[0], source.opened[1].channels), ("type=stand_in", [0, 1]))
        self.assertIn(("set_samp_rate", 1e6), sink.calls)
        self.assertIn(("set_center_freq", 2.4e9, 1), source.calls)
        self.assertIn(("set_gain", 7, 1), source.calls)

    def test_soapy(self):
        sink, source = self.cross(soapy, "sink", "source", "driver=stand_in")
        self.assertEqual(source.opened, ("driver=stand_in", "fc32", 2, "", "", ["", ""], ["", ""]))
        self.assertIn(("set_length_tag_name", "packet_len"), sink.calls)
        self.assertIn(("set_frequency", 1, 2.4e9), source.calls)

    def test_a_silent_absent_or_wrong_rate_radio(self):
        options = "--out", self.folder / "out", "--device", "type=stand_in", "--duration", "0.1"
        for radio, words in (
            (StandIn(uhd.usrp_source, blocks.null_source(8)), "no packets"),
            (StandIn(uhd.usrp_source, blocks.null_source(8), rate=1.1e6), "--sample-rate"),
            (mock.Mock(side_effect=RuntimeError("No devices found")), "uhd_find_devices"),
        ):
            with mock.patch.object(uhd, "usrp_source", radio):
                self.refuses(words, run, receive, *options)
