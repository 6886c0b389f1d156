import csv
import dataclasses
import json
from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.files import Checkpoint
from gnuradio.pim.simulation.link import air
from support import TestCase, gaussian

SHORT = {"packet_size": 40, "packets": 2, "workers": 1}


def simulate(profile="coded-2", snr_db=20, **options):
    return pim.simulate_packets(profile, snr_db, **{**SHORT, **options})


class qa_packet_sweep(TestCase):
    def test_rows_are_the_commands(self):
        radios = {"gains": [1, 0.1], "tone_power": 0.1 / 16, "tone_frequency": 1e5, "bits": 8}
        for flags, options in (
            (
                "--doppler 0,300 --taps 3 --gains 0,-20 --tone -10 --bits 8 --sample-rate 2M",
                {"doppler": [0, 300], "taps": 3, "sample_rate": 2e6, **radios},
            ),
            (
                "--transmitters 1,2 --interferer -9 --rho 0.2 --rician-factor 1 --seed 5",
                {"transmitters": [1, 2], "interferer_db": -9, "rho": 0.2}
                | {"rician_factor": 1.0, "seed": 5},
            ),
        ):
            common = "--profile coded-2 --antennas 2 --snr 3 --packet-size 40 --packets 10"
            self.in_process("simulate", *common.split(), *flags.split())
            table = list(csv.DictReader((self.folder / "results.csv").read_text().splitlines()))
            rows = simulate(snr_db=np.array([3]), antennas=2, packets=10, **options)
            self.assertEqual(
                [{name: str(value) for name, value in vars(row).items()} for row in rows],
                [{name: row[name] for name in row if name != "format_version"} for row in table],
            )
            self.assertTrue(any(0 < row.per < 1 for row in rows))

    def test_a_tone_is_in_the_units_of_the_channel_and_its_row_is_over_the_signal(self):
        [row] = simulate(antennas=2, tone_power=0.1 * 0.25**2)
        self.assertIn("tone=0.1", row.impairments.split())

    def test_profiles_are_named(self):
        built_in = pim.load_profile("coded-2")
        own = dataclasses.replace(built_in, cyclic_prefix=16)
        pim.save_profile(path := self.folder / "own.json", own)
        rows = simulate([built_in, own, path, 4], antennas=2)
        self.assertEqual([row.profile for row in rows], ["coded-2", "profile 2", str(path), "4"])
        self.assertGreater(rows[1].bit_rate, rows[0].bit_rate)
        self.assertEqual(simulate(own, antennas=2, labels="short")[0].profile, "short")

    def test_a_covariance_and_responses(self):
        [row] = simulate(covariance=1e-6 * np.eye(3))
        self.assertEqual((row.antennas, row.rho, row.per), (3, None, 0))
        responses = np.ones((2, 64, 2), complex)
        responses[1, 10:54] = 0
        for options, per in (
            ({"responses": responses}, 0.5),
            ({"responses": responses, "position": 1}, 1),
            ({"responses": responses[0], "antennas": 2}, 0),
        ):
            self.assertEqual(simulate("coded-4", **options)[0].per, per)

    def test_a_keyword_that_the_channel_gains_reaches_the_paths_and_the_rows(self):
        seen, paths_of = set(), air.paths_of

        def with_a_model(model, **others):
            seen.add(model)
            return paths_of(**others)

        with (
            mock.patch.dict(air.IMPAIRMENTS, model=None),
            mock.patch.object(air, "paths_of", with_a_model),
        ):
            [row] = simulate(antennas=2, transmitters=2, model="C")
        self.assertEqual(seen, {"C"})
        self.assertIn("model=C", row.impairments.split())

    def test_it_resumes_and_then_removes_its_checkpoint(self):
        path = self.folder / "kept"
        with mock.patch.object(Checkpoint, "finish"):
            simulate(antennas=2, checkpoint=path)
        document = json.loads(path.read_text())
        document["points"] = dict.fromkeys(document["points"], (2, 1))
        path.write_text(json.dumps(document))
        self.assertEqual(simulate(antennas=2, checkpoint=path, clock_offset=1)[0].per, 0)
        self.assertEqual(simulate(antennas=2, checkpoint=path)[0].per, 0.5)
        self.assertFalse(path.exists())

    def test_bad_input_is_refused(self):
        for words, options in (
            ("did you mean interferer_db", {"interferer": 3}),
            ("no keyword 'methods'; it takes .*phase_noise", {"methods": "ml"}),
            ("here 2; leave out", {"covariance": np.eye(2), "antennas": 4}),
            ("leave out rho", {"responses": gaussian(np.random.default_rng(0), 8, 2), "rho": 0}),
            ("position chooses among measured", {"position": 1}),
            ("the profile .* is neither a file", {"profile": pim.Code((4, 4))}),
            ("one string for each profile", {"labels": ["a", "b"]}),
            ("snr_db must be", {"snr_db": "5"}),
            ("packets must be", {"packets": 0}),
            ("transmitters must be", {"transmitters": 1.5}),
            ("0 points", {"doppler": []}),
            ("1 to 10000", {"snr_db": range(200), "antennas": range(1, 100)}),
        ):
            self.refuses(words, simulate, **options)
