import csv
import importlib.util
import json
import types
import unittest
from unittest import mock
from xml.etree import ElementTree

import matplotlib
import numpy as np
from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim.cli import _packet_sweep
from gnuradio.pim.simulation.link import air, shared_air
from scipy import stats

LINK = "--profile coded-2 --packet-size 60 --antennas 2".split()
PROFILE = pim.load_profile("coded-2")
BURST = 16 * 160  # samples of such a packet


class qa_shared_air(CommandCase):
    def rows(self, options, workers="--workers 1"):
        arguments = *LINK, *options.split(), *workers.split(), "--plot", "p.svg"
        self.report = self.gr_pim("simulate", *arguments, "-o", "p.csv").stdout
        return list(csv.DictReader((self.folder / "p.csv").read_text().splitlines()))

    def with_receiver(self, deliver, options):
        """Runs with a receiver that gives `deliver(trial, payloads)`, and keeps what was on air."""
        self.trials, payloads, send = [], [], air.Air.__call__

        def transmitter(payload):
            payloads.append(payload)
            return pim.PacketTransmitter(PROFILE)(payload)

        def on_air(channel, sent):
            heard = send(channel, sent)
            if sent.any():
                self.trials.append(types.SimpleNamespace(sent=sent, heard=heard, data=payloads[:]))
                payloads.clear()
            return heard

        def flush():
            given = deliver(len(self.trials) - 1, self.trials[-1].data)
            return [types.SimpleNamespace(data=data) for data in given]

        receiver = mock.Mock(return_value=[], flush=flush)
        with (
            mock.patch.object(air.Air, "__call__", on_air),
            mock.patch.object(air, "Oscillator", wraps=air.Oscillator) as self.oscillators,
            mock.patch.object(shared_air, "PacketTransmitter", return_value=transmitter),
            mock.patch.object(shared_air, "PacketReceiver", return_value=receiver),
        ):
            return self.rows(options)

    def test_the_set_up_of_a_trial(self):
        """Mean powers over 60 fading channels are good to 5%."""
        options = "--snr 40 --transmitters 3 --interferer 6 --frequency-offset 20k --packets 180"
        self.with_receiver(lambda trial, payloads: payloads, options)
        starts = np.sort([(trial.sent != 0).argmax(axis=1) for trial in self.trials])
        self.assertEqual((starts.shape, set(starts[:, 0])), ((60, 3), {3000}))
        self.assertTrue(0.85 < (starts.max() - 3000) / (BURST / 2) < 1)
        self.assertEqual(len({data for trial in self.trials for data in trial.data}), 180)

        offsets = np.reshape([call.args[0] for call in self.oscillators.mock_calls[-240:]], (60, 4))
        carriers = (offsets[:, :3].ravel() - 20e3) / (1e6 / 128)
        self.assertEqual(len(set(carriers)), 180)
        self.assertTrue(-1.3 < carriers.min() < -1.2 and 1.2 < carriers.max() < 1.3)

        before, during = (
            np.mean([abs(trial.heard[part]) ** 2 for trial in self.trials]) / 0.25**2
            for part in (slice(3000), slice(3000 + BURST // 2, 3000 + BURST))
        )
        self.assertAlmostEqual(before, 10**0.6, delta=0.6)
        self.assertAlmostEqual(during - before, 3, delta=0.4)

    def test_a_packet_is_delivered_if_it_comes_out_exactly_once(self):
        options = "--snr 9 --transmitters 4 --packets 11 --packet-size 1"
        [row] = self.with_receiver(lambda trial, sent: [sent[3], *sent[1:], b"other"], options)
        self.assertEqual((row["packets"], row["trials"], row["packet_errors"]), ("8", "2", "4"))

    def test_packets_that_are_lost_together_widen_the_interval(self):
        for deliver, lost, independent in (
            (lambda trial, sent: sent if trial % 4 else [], 5, 20),
            (lambda trial, sent: sent[1:], 20, 80),
            (lambda trial, sent: sent, 0, 20),
        ):
            [row] = self.with_receiver(deliver, "--snr 9 --transmitters 4 --packets 80")
            np.testing.assert_allclose(
                [float(row[name]) for name in ("per", "per_low", "per_high")],
                [lost / independent, *stats.binomtest(lost, independent).proportion_ci()],
            )

    def test_the_table_and_the_plot_tell_the_points_apart(self):
        [plain] = self.rows("--snr 30 --packets 1")
        self.assertEqual(list(plain.items())[-1], ("format_version", "1"))
        for options, words, points in (
            ("--transmitters 1:2", ["Transmittersatonce"], [("1", ""), ("2", "")]),
            (
                "--transmitters 1,3 --interferer -9,0",
                ["Interfereroverthesignal", "3atonce"],
                [("1", "-9.0"), ("1", "0.0"), ("3", "-9.0"), ("3", "0.0")],
            ),
        ):
            with matplotlib.rc_context({"svg.fonttype": "none"}):
                rows = self.rows(f"--snr 30 --packets 1 {options}")
            self.assertEqual(list(rows[0]), [*plain, "transmitters", "interferer_db", "trials"])
            self.assertEqual({row["format_version"] for row in rows}, {"2"})
            self.assertEqual([(row["transmitters"], row["interferer_db"]) for row in rows], points)
            self.assertEqual("interferer" in self.report, "interferer" in options)
            texts = ElementTree.parse(self.folder / "p.svg").getroot().itertext()
            drawn = "".join("".join(texts).split())
            self.assertEqual([each for each in words if each not in drawn], [])

    def test_each_point_resumes_from_its_own_counts(self):
        options = "--snr 30 --packets 2 --transmitters 1,2 --interferer -40,-30"
        with mock.patch.object(_packet_sweep, "write_table", side_effect=RuntimeError):
            self.assertRaises(RuntimeError, self.rows, options)
        document = json.loads((checkpoint := self.folder / "p.csv.checkpoint").read_text())
        document["points"] = dict.fromkeys(document["points"], (2, 1, 1))
        self.assertEqual(len(document["points"]), 4)
        checkpoint.write_text(json.dumps(document))
        self.assertEqual([row["per"] for row in self.rows(options)], ["0.5", "0.5", "0.25", "0.25"])

    @unittest.skipUnless(importlib.util.find_spec("distributed"), "needs Dask's distributed")
    def test_threads_and_a_cluster_give_the_same_rows(self):
        import distributed

        options = "--snr 2 --transmitters 1,2 --interferer -9 --packets 40"
        rows = self.rows(options)
        self.assertTrue(0 < float(rows[0]["per"]) < 1)
        self.assertEqual(self.rows(options, "--workers 3"), rows)
        local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
        with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
            self.assertEqual(self.rows(options, f"--scheduler {cluster.scheduler_address}"), rows)

    def test_bad_input_is_refused(self):
        self.fails("--transmitters applies only", "simulate", "--transmitters", "2")
        self.fails("--interferer applies only", "simulate", "--interferer", "0")
        for words, options in (
            ("transmitters must be .* 1 to 64", "--transmitters 0:2"),
            ("interferer", "--interferer 0,nan"),
            ("frequency_offset", "--interferer 0 --frequency-offset 499k"),
            ("1 to 10000", "--interferer 0:99 --transmitters 1:50"),
        ):
            self.fails(words, "simulate", *LINK, *options.split())

    def test_an_array_delivers_most_of_what_one_antenna_loses(self):
        link = "--profile coded-4 --antennas 1,8 --snr 15 --packet-size 300 --packets 10"
        for others in ("--transmitters 2", "--interferer 10"):
            self.gr_pim("simulate", *link.split(), *others.split(), "-o", "p.csv")
            one, eight = csv.DictReader((self.folder / "p.csv").read_text().splitlines())
            self.assertTrue(float(eight["per"]) <= 0.2 and float(one["per"]) >= 0.5, others)
