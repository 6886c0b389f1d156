import csv
import dataclasses
from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.files import Checkpoint
from gnuradio.pim.link import BUILT_IN, layout_of
from gnuradio.pim.simulation.link import baseline, qam
from scipy import special
from support import TestCase, gaussian

SCHEMES = ["pim", "qam", "outage"]


def rows_of(scheme, profile, snr_db, **options):
    """That scheme's alone, which saves the others' time."""
    every = baseline.with_baselines

    def chosen(points):
        return every(points)[SCHEMES.index(scheme) * len(points) :][: len(points)]

    with mock.patch("gnuradio.pim.simulation.link.packet_sweep.with_baselines", chosen):
        return pim.simulate_packets(profile, snr_db, baseline=True, workers=1, **options)


class qa_baseline(TestCase):
    def test_the_outage_limit_is_that_of_flat_rayleigh_fading(self):
        """Within 3 standard errors of the gamma distribution's."""
        options = {"antennas": 2, "rho": 0, "taps": 1, "packet_size": 200, "packets": 300}
        [row] = rows_of("outage", "coded-8", -2, errors=300, **options)
        bits = row.bit_rate * 160 / 1e6 / 96
        self.assertAlmostEqual(row.per, special.gammainc(2, (2**bits - 1) / 10**-0.2), delta=0.085)

    def test_qam_is_near_what_its_code_needs_with_no_fading(self):
        """QPSK at a rate of 2/3 holds enough from 2.3 dB on, and a Gaussian input from 1.5 dB."""
        options = {"antennas": 1, "taps": 0, "packet_size": 1000, "packets": 4}
        short, enough = rows_of("qam", "coded-8", [2, 4], **options)
        self.assertEqual((short.per, enough.per), (1, 0))
        self.assertEqual(enough.modulation, "QPSK, rate 0.66, 2% pilots")
        self.assertEqual([r.per for r in rows_of("outage", "coded-8", [1, 2], **options)], [1, 0])

    def test_qam_has_the_profiles_length_and_power(self):
        payload = np.random.default_rng(0).bytes(500)
        for profile in BUILT_IN.values():
            layout, ours = layout_of(profile), pim.PacketTransmitter(profile)(payload)
            cells = (len(ours) // profile.symbol_length - layout.known_symbols) * profile.carriers
            for design in qam.designs(cells, 500, moves=True):
                burst = qam.QamLink(layout, design).burst(payload)
                self.assertEqual(len(burst), len(ours))
                self.assertAlmostEqual(burst.std(), 0.25, delta=0.012)

    def test_qam_works_for_every_profile_and_size(self):
        for size in (1, 300):
            rows = rows_of("qam", list(BUILT_IN), 30, antennas=2, packet_size=size, packets=1)
            self.assertEqual([row.profile for row in rows if row.per], [])

    def test_qam_is_told_the_timing_and_both_offsets(self):
        for channel in (
            {"frequency_offset": 33e3, "clock_offset": 900, "dc": 0.3},
            {"delays": [100, 110.5, 120, 105], "gains": [1, 0, 30, 0.1]},
            {"tdl": "C", "rms_delay_spread": 2e-6, "tone_power": 0.01, "tone_frequency": 1e5},
        ):
            [row] = rows_of("qam", "layered-4", 9, antennas=4, packets=2, **channel)
            self.assertEqual(row.per, 0, channel)

    def test_qam_takes_more_pilots_as_the_channel_moves(self):
        options = {"antennas": 8, "packet_size": 300, "packets": 2, "doppler": [0, 1500]}
        still, fast = rows_of("qam", "coded-8", 4, **options)
        self.assertEqual((still.per, fast.per), (0, 0))
        self.assertRegex(
            f"{still.modulation}; {fast.modulation}", r" 2% pilots; .* (17|33)% pilots"
        )

    def test_on_the_papers_channel_only_amplitudes_get_through(self):
        """Each cell of the payload fades by itself. The preamble and the header share one draw."""
        profile, rng, antennas = pim.load_profile("coded-64"), np.random.default_rng(0), 64
        layout, payload = layout_of(profile), rng.bytes(300)
        root = np.linalg.cholesky(pim.covariance.exponential(antennas, 0.7))
        first = layout.known_symbols * 160

        def through(burst, snr_db):
            bins = np.fft.fft(burst[first:].reshape(-1, 160)[:, 32:])[..., None]
            fading = gaussian(rng, *bins.shape[:2], antennas) @ root.T
            bodies = np.fft.ifft(bins * fading, axis=1)
            symbols = np.hstack([bodies[:, -32:], bodies]).reshape(-1, antennas)
            y = np.vstack([burst[:first, None] * fading[0, 0], symbols])
            return y + np.sqrt(profile.noise_power(snr_db)) * gaussian(rng, *y.shape)

        ours = pim.PacketTransmitter(profile)(payload)
        for _ in range(3):
            receiver = pim.PacketReceiver(profile, antennas)
            packets = receiver(through(ours, 5)) + receiver.flush()
            self.assertEqual([packet.data for packet in packets], [payload])
        for design in qam.designs((len(ours) - first) // 160 * 96, len(payload), moves=True):
            link = qam.QamLink(layout, design)
            bodies = through(link.burst(payload), 15).reshape(-1, 160, antennas)[:, 32:]
            values = np.fft.fft(bodies, axis=1, norm="ortho")[:, layout.carriers].swapaxes(1, 2)
            values = (values / np.sqrt(profile.noise_power(15))).astype(np.complex64, order="C")
            self.assertFalse(link.delivers(payload, values, moves=True))

    def test_the_table_tells_the_curves_apart_and_ours_is_unchanged(self):
        flags = "--profile layered-2 --antennas 2 --snr 0,3 --packet-size 60 --packets 6"
        self.in_process("simulate", *flags.split(), "--baseline", "--workers", "2")
        table = list(csv.DictReader((self.folder / "results.csv").read_text().splitlines()))
        self.assertEqual([row["scheme"] for row in table[::2]], SCHEMES)
        self.assertEqual(
            {(row["format_version"], row["bit_rate"]) for row in table[1:]},
            {("3", table[0]["bit_rate"])},
        )
        options = {"antennas": 2, "packet_size": 60, "packets": 6, "workers": 1}
        rows = pim.simulate_packets("layered-2", [0, 3], baseline=True, **options)
        self.assertEqual([row.per for row in rows], [float(row["per"]) for row in table])
        for alone, row in zip(pim.simulate_packets("layered-2", [0, 3], **options), rows):
            self.assertEqual(dataclasses.astuple(alone), dataclasses.astuple(row)[:-2])
        labels = pim.plot(rows).get_legend_handles_labels()[1]
        self.assertEqual(labels[:3], ["layered-2", "QAM at its rate", "outage limit"])

    def test_a_checkpoint_keeps_each_curves_own_counts(self):
        options = {"antennas": 2, "packet_size": 60, "packets": 4, "workers": 1, "baseline": True}
        kept = Checkpoint(self.folder / "kept.json")
        rows = pim.simulate_packets("coded-2", -2, checkpoint=kept, **options)
        self.assertEqual(len(kept.points), 3)
        with mock.patch("gnuradio.pim.simulation.link.packets.PacketPoint._trial", None):
            resumed = pim.simulate_packets(
                "coded-2", -2, checkpoint=self.folder / "kept.json", **options
            )
        self.assertEqual(resumed, rows)

    def test_interference_is_refused(self):
        with self.assertRaisesRegex(ValueError, "no fair comparison"):
            pim.simulate_packets("coded-2", 0, baseline=True, transmitters=2)
