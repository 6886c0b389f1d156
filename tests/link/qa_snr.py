"""Every SNR that the link reports, against the truth."""

import itertools

import numpy as np
from gnuradio import pim
from gnuradio.pim.link import Aligner, layout_of
from link.trials import bursts
from support import TestCase, gaussian

PROFILES = {
    "coded-8": pim.load_profile("coded-8"),
    "coded-1": pim.load_profile("coded-1"),
    "8": pim.load_profile("8"),
    "sparse": pim.Profile(pim.Code((31, 1))),
    "sparse and coded": pim.Profile(pim.Code((30, 2)), code_rate=3 / 4),
    "no empty carrier": pim.Profile(pim.Code((16, 16), (1, 3)), code_rate=1 / 2),
}
GRID = [(1, 12), (1, 40), (8, 0), (8, 15), (8, 30), (8, 40), (64, -8), (64, 40)]
OFFSETS = itertools.cycle([0, 2e3, 17e3, 31250, 40e3, -70e3, 86e3])


def received(profile, antennas, snr_db, offset, seed):
    """Three bursts, through a channel of exactly unit gain on the occupied carriers."""
    x = np.hstack([np.zeros(500), *bursts(profile, [80] * 3, seed)[1], np.zeros(50)])
    impulse = pim.MultipathChannel(np.eye(antennas), 0, seed)(np.eye(128)[0])
    gain = np.mean(abs(np.fft.fft(impulse, axis=0)[layout_of(profile).carriers]) ** 2)
    y = pim.MultipathChannel(np.eye(antennas), 0, seed, frequency_offset=offset)(x) / gain**0.5
    noise = profile.noise_power(snr_db) ** 0.5 * gaussian(np.random.default_rng(seed), *y.shape)
    return (y + noise + 0.05).astype(np.complex64)


class qa_snr(TestCase):
    def test_within_1_db_at_any_snr_and_offset_and_for_any_code(self):
        """That is three standard errors at one antenna, and more with an array."""
        cases, checked = itertools.product(PROFILES.items(), GRID), 0
        for seed, ((name, profile), (antennas, snr_db)) in enumerate(cases):
            y = received(profile, antennas, snr_db, next(OFFSETS), seed)
            aligner = Aligner(profile, antennas)
            found = [each.burst.snr_db for each in aligner(y)]
            found += [packet.snr_db for packet in pim.PacketReceiver(profile, antennas)(y)]
            of_codewords = np.trace(aligner.statistics().covariance).real / antennas
            found += [
                aligner.snr_db,
                10 * np.log10(of_codewords / layout_of(profile).codeword_energy),
            ]
            checked += np.isfinite(found).sum()
            self.assertLess(np.nanmax(abs(np.array(found) - snr_db)), 1, (name, antennas, snr_db))
        self.assertGreater(checked, 7 * len(PROFILES) * len(GRID))

    def test_the_statistics_keep_the_power_of_modes_under_the_noise(self):
        """A moving channel has 64 equal modes, each of -8 dB."""
        profile = PROFILES["coded-8"]
        channel = pim.MultipathChannel(np.eye(64), profile.noise_power(-8), 1, doppler=400)
        synchronizer = pim.BurstSynchronizer(profile, 64)
        synchronizer(channel(np.hstack([*bursts(profile, [500] * 4)[1], np.zeros(50)])))
        snr = np.trace(synchronizer.statistics.covariance).real / 64
        self.assertAlmostEqual(10 * np.log10(snr), -8, delta=1)

    def test_a_burst_that_cannot_tell_it_says_so(self):
        y = received(PROFILES["coded-8"], 4, -2, 0, 1)
        self.assertTrue(np.isnan(pim.BurstSynchronizer(PROFILES["coded-8"], 4)(y)[0].snr_db))
