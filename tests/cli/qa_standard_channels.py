import csv
import json
from unittest import mock

import numpy as np
from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim.cli import _packet_sweep

TDL = "--tdl C --rms-delay-spread 300ns"
OWN = "--path-delays 0,110ns,1.2us --path-powers 0,-3,-10"
SWEEP = "simulate --profile coded-2 --antennas 2 --packet-size 20 --packets 4 --workers 1 -o p.csv"


class qa_standard_channels(CommandCase):
    def test_channel_gives_the_samples_of_the_class(self):
        self.gr_pim("send", "--test", "1", "--profile", "coded-20mhz", "-o", "tx")
        x = np.fromfile(self.folder / "tx.sigmf-data", np.complex64)
        covariance = pim.covariance.local_scattering(4, 30, 10)
        wave = pim.covariance.local_scattering(4, 30, 0)[:, 0]
        for flags, options in (
            (TDL, {"tdl": "C", "rms_delay_spread": 300e-9}),
            (OWN, {"path_delays": [0, 110e-9, 1.2e-6], "path_powers_db": [0, -3, -10]}),
            (
                "--tdl e --rms-delay-spread 1e-7 --doppler 900",
                {"tdl": "E", "rms_delay_spread": 1e-7, "doppler": 900, "line_of_sight": wave},
            ),
        ):
            self.gr_pim(*f"channel tx --antennas 4 --angle 30 --snr 200 -o rx {flags}".split())
            y = np.fromfile(self.folder / "rx.sigmf-data", np.complex64).reshape(-1, 4)
            channel = pim.MultipathChannel(covariance, 0, 1, sample_rate=30.72e6, **options)
            np.testing.assert_allclose(y, np.concatenate([channel(x), channel.flush()]), atol=1e-5)

    def row(self, flags):
        report = self.gr_pim(*f"{SWEEP} --snr 25 {flags}".split()).stdout
        [row] = csv.DictReader((self.folder / "p.csv").read_text().splitlines())
        return row, report

    def test_a_sweep_goes_through_the_channel_and_names_it(self):
        row, report = self.row(TDL)
        self.assertEqual((row["channel"], row["per"]), ("exponential, TDL-C 300 ns", "0.0"))
        self.assertEqual(row["impairments"], "tdl=C rms_delay_spread=3e-07")
        self.assertIn("TDL-C 300 ns", report)
        row, _ = self.row(OWN)
        self.assertEqual(row["channel"], "exponential, 3 paths to 1200 ns")
        self.assertEqual(
            row["impairments"], "path_delays=0,1.1e-07,1.2e-06 path_powers_db=0,-3,-10"
        )
        self.assertEqual(
            self.row("--path-delays 0:800e-6:100e-6 --path-powers 0:0.8:0.1")[0]["per"], "1.0"
        )

    def test_a_sweep_from_python_takes_a_standard_channels_line_of_sight(self):
        """With all of it at one antenna, and that one dead, 9 dB of the signal are gone."""
        options = {"tdl": "D", "rms_delay_spread": 3e-8, "gains": [1, 0], "packet_size": 100}
        options |= {"antennas": 2, "packets": 4, "workers": 1}
        for direct, per in (([1, 0], 0), ([0, 1], 1)):
            [row] = pim.simulate_packets("coded-2", 4, line_of_sight=direct, **options)
            self.assertEqual((row.channel, row.per), ("exponential, TDL-D 30 ns", per))

    def test_no_channel_resumes_from_anothers_checkpoint(self):
        channels = [
            "",
            TDL,
            TDL.replace("C", "A"),
            TDL.replace("300", "300.0001"),
            f"{TDL} --sample-rate 2M",
            OWN,
            OWN.replace("110", "120"),
            OWN.replace("-3", "-4"),
            "--path-delays 0 --path-powers 0",
            "--path-delays 0,0 --path-powers 0,0",
        ]
        keys = set()
        with mock.patch.object(_packet_sweep, "write_table", side_effect=OSError("full")):
            for flags in channels:
                self.fails("full", *f"{SWEEP} --snr 25 --packets 1 {flags}".split())
                [kept] = self.folder.glob("*checkpoint*")
                keys |= set(json.loads(kept.read_text())["points"])
        self.assertEqual(len(keys), len(channels))

    def test_bad_options(self):
        np.save(self.folder / "h.npy", np.full((1, 16, 2), 1 + 1j))
        for message, flags in (
            ("needs its rms_delay_spread", "--tdl C"),
            ("choose from A", "--tdl Z --rms-delay-spread 1us"),
            ("give it in seconds", "--tdl C --rms-delay-spread 300"),
            ("--path-powers go together", "--path-delays 0,1us"),
            ("one delay profile", f"{TDL} --taps 3"),
            ("own echoes", f"{TDL} --measured h.npy"),
        ):
            self.fails(message, *f"{SWEEP} {flags}".split())
        self.fails("--tdl applies only to packets", "simulate", *TDL.split())
