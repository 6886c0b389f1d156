"""What the commands tell a newcomer: their help, and their advice on profiles."""

import argparse
import importlib

from cli.commands import CommandCase
from gnuradio.pim.cli import COMMANDS

# The words that the help of an option with that placeholder must have.
UNITS = {
    "DB": "in dB",
    "HZ": "in Hz",
    "DEGREES": "in degrees",
    "SAMPLES": "in samples",
    "SECONDS": "in seconds",
    "BYTES": "in bytes",
    "PPM": "in ppm",
    "WAVELENGTHS": "in wavelengths",
    "BITS": "bits",
    "RATIO": "linear",
    "INDEX": "counted from 0",
    "AXIS": "counted from 0",
}
# A help that opens with one of these needs the option's name, or another option, to be understood.
FRAGMENTS = "of or at in on from for to with that its such any default:".split()
SMALL = "--snr 0 --packet-size 10 --packets 1 --workers 1".split()


def options():
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"gnuradio.pim.cli.{command}").add_arguments(parser)
        yield from ((f"{command} {action.dest}", action) for action in parser._actions)


class qa_help(CommandCase):
    def test_every_option_has_a_whole_phrase_with_its_unit(self):
        found = dict(options())
        self.assertGreater(len(found), 200)
        for name, action in found.items():
            with self.subTest(name):
                phrase = (action.help or "").partition("(default")[0]
                self.assertGreaterEqual(len(phrase.split()), 4)
                self.assertNotIn(phrase.split()[0], FRAGMENTS)
                self.assertIn(UNITS.get(action.metavar or action.dest.upper(), ""), phrase)

    def test_every_default_number_is_stated(self):
        for name, action in options():
            if type(action.default) in (int, float):
                self.assertIn("(default: ", action.help, name)

    def test_every_command_prints_its_help(self):
        for command in COMMANDS:
            self.assertIn(f"usage: gr_pim {command}", self.gr_pim(command, "--help").stdout)

    def test_send_advises_against_the_default_profile(self):
        send = "send", "--test", "1", "-o", "tx"
        advice, _ = self.gr_pim(*send).stdout.splitlines()
        self.assertRegex(advice, "default profile 64.*no error correction.*--profile coded-N")
        self.assertNotIn("default", self.gr_pim(*send, "--profile", "64").stdout)

    def test_simulate_says_when_the_default_array_is_not_the_profiles(self):
        report = self.gr_pim("simulate", "--profile", "coded-4", *SMALL).stdout
        self.assertRegex(report, "^Simulating 64 antennas.*coded-4 is meant for --antennas 4.\n")
        for chosen in ("coded-4 --antennas 64", "coded-4 --planar 2x2", "coded-64"):
            report = self.gr_pim("simulate", "--profile", *chosen.split(), *SMALL).stdout
            self.assertNotIn("meant for", report)
