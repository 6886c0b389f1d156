import csv
import json
from unittest import mock

import numpy as np
from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim.cli import _packet_sweep
from link.trials import losses

SHORT = "--packet-size", "60", "--antennas", "2"


class qa_packet_curves(CommandCase):
    def rows(self, *arguments):
        self.gr_pim("simulate", *arguments, "-o", "p.csv")
        return list(csv.DictReader((self.folder / "p.csv").read_text().splitlines()))

    def test_rates_agree_with_packets_sent_by_hand_on_any_number_of_workers(self):
        """Two counts of 200 near a rate of 0.4 differ by 0.05 in standard deviation."""
        options = "--profile", "coded-2", *SHORT, "--snr", "2", "--packets", "200"
        [row] = self.rows(*options)
        self.assertAlmostEqual(
            float(row["per"]), losses("coded-2", 2, 2, 200, 60) / 200, delta=0.15
        )
        self.assertTrue(
            0.1 < float(row["per_low"]) < float(row["per"]) < float(row["per_high"]) < 0.8
        )
        self.assertEqual(self.rows(*options, "--workers", "1"), [row])
        self.assertAlmostEqual(float(row["bit_rate"]), 8 * 60e6 / (16 * 160))

    def test_ebn0_is_the_energy_of_the_samples_that_are_sent(self):
        for name in ("coded-2", "20mhz"):
            [row] = self.rows(
                "--profile", name, *SHORT, "--snr", "7", "--packets", "1", "--workers", "1"
            )
            profile = pim.load_profile(name)
            energy = np.sum(abs(pim.PacketTransmitter(profile)(bytes(range(60)))) ** 2)
            wanted = 10 * np.log10(energy / (8 * 60) / profile.noise_power(7))
            self.assertAlmostEqual(float(row["ebn0_db"]), wanted, delta=0.1)

    def test_sweeps_stop_at_their_errors_and_take_the_channels_options(self):
        options = "--profile", "2", "--profile", "coded-2", *SHORT, "--snr", "20", "--errors", "10"
        rows = self.rows(*options, "--doppler", "0,3k", "--packets", "60")
        self.assertEqual(
            [(r["profile"], r["doppler"]) for r in rows][1:3], [("2", "3000.0"), ("coded-2", "0.0")]
        )
        self.assertEqual(
            (rows[1]["packets"], rows[2]["packets"], rows[2]["per"]), ("50", "60", "0.0")
        )
        self.assertTrue((self.folder / "p.png").exists())
        for fault in (
            ("--frequency-offset", "300k"),
            ("--tone", "75"),
            ("--gains", "-90", "--bits", "4", "--dc", "0.01+0.01j"),
        ):
            [row] = self.rows(*options[2:], *fault, "--packets", "5")
            self.assertEqual(row["per"], "1.0", fault)

    def test_every_measured_position_counts(self):
        responses = np.ones((7, 64, 2), complex)
        responses[2, 10:54] = 0
        np.save(self.folder / "h.npy", responses)
        options = "--measured", "h.npy", "--antenna-axis", "2", "--subcarrier-axis", "1"
        [row] = self.rows(
            "--profile", "coded-4", *options, *SHORT, "--snr", "20", "--packets", "14"
        )
        self.assertEqual(row["packet_errors"], "2")

    def test_it_resumes(self):
        options = "--profile", "coded-2", *SHORT, "--snr", "30", "--packets", "4"
        with (
            self.assertRaises(RuntimeError),
            mock.patch.object(_packet_sweep, "write_table", side_effect=RuntimeError),
        ):
            self.rows(*options)
        document = json.loads((checkpoint := self.folder / "p.csv.checkpoint").read_text())
        document["points"] = dict.fromkeys(document["points"], (4, 3))
        checkpoint.write_text(json.dumps(document))
        self.assertEqual(self.rows(*options, "--phase-noise", "1")[0]["per"], "0.0")
        self.assertEqual(self.rows(*options)[0]["per"], "0.75")

    def test_options_of_the_other_kind_are_refused(self):
        self.fails("--doppler applies only", "simulate", "--doppler", "100")
        self.fails("--methods does not go", "simulate", "--profile", "4", "--methods", "ed")
        self.fails("packet size", "simulate", "--profile", "4", "--packet-size", "5000")
        self.fails("--packets", "simulate", "--profile", "4", "--packets", "0")
