"""The phase layer's error rate and constellation, against PSK's theory on a flat channel."""

import numpy as np
from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim.analysis import Measurement
from matplotlib import image
from scipy import stats
from support import gaussian


def psk_ber(profile, snr_db):
    """Of Gray PSK on each level, by the nearest neighbours, given the SNR after combining."""
    bits, code = np.array(profile.phase_bits[1:]), profile.code
    distances = code.amplitudes[1:] * np.sin(np.pi / 2**bits) * 10 ** (snr_db / 20)
    return np.sum(2 * stats.norm.sf(2**0.5 * distances)) / bits.sum()


class qa_phases(CommandCase):
    def measured(self, name, antennas, snr_db):
        self.profile = profile = pim.load_profile(name)
        self.gr_pim("send", "--test", "6", "--profile", name, "--packet-size", "2000", "-o", "tx")
        x = np.pad(np.fromfile(self.folder / "tx.sigmf-data", np.complex64), 3000)
        noise = gaussian(np.random.default_rng(0), len(x), antennas)
        y = (x[:, None] + profile.noise_power(snr_db) ** 0.5 * noise).astype(np.complex64)
        y.tofile(self.folder / "raw")
        measurement = Measurement(profile, antennas, None, 0, 0)
        measurement.add(y), measurement.add(None)
        return measurement.phases

    def check_rate(self, phases, snr_db):
        """The channel's estimate may cost up to 1.5 dB."""
        best, worst = psk_ber(self.profile, snr_db), psk_ber(self.profile, snr_db - 1.5)
        self.assertTrue(0.9 * best < phases.errors / phases.bits < worst, (phases.errors, best))

    def test_the_rate_and_the_points_of_8_psk(self):
        phases = self.measured("layered-4", 4, 4)
        self.assertEqual((phases.bursts, phases.failed, phases.counted), (6, 0, 6))
        self.check_rate(phases, 10)
        points = np.concatenate([each.points for each in phases.symbols.items])
        radius = self.profile.code.amplitudes[1]
        self.assertAlmostEqual(abs(points).mean() / radius, 1, delta=0.05)
        self.assertGreater(abs(np.mean((points / abs(points)) ** 8)), 0.25)  # 0.02 by chance

        printed = self.gr_pim("analyze", *"raw --profile layered-4 --antennas 4".split()).stdout
        self.assertRegex(printed, f"0 of 6 bursts failed.*\n.* {phases.errors} of {phases.bits} ")
        height, width, _ = image.imread(self.folder / "analysis/analysis.png").shape
        self.assertAlmostEqual(width / height, 5 * 3.5 / 7.2, delta=0.1)  # a fifth column

    def test_test_packets_count_even_if_their_phases_fail(self):
        phases = self.measured("layered-fast", 8, 6)
        self.assertEqual((phases.bursts, phases.failed, phases.counted), (6, 6, 6))
        self.check_rate(phases, 15)
