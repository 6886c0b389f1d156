import numpy as np
from gnuradio import pim
from gnuradio.pim.link import BUILT_IN
from gnuradio.pim.simulation import BurstPowerMeter
from support import TestCase, gaussian


def measured(samples):
    meter = BurstPowerMeter()
    for piece in np.array_split(samples, 7):
        meter.add(piece)
    return meter.powers()


class qa_burst_power(TestCase):
    def test_bursts_are_told_from_any_floor_at_any_duty(self):
        rng = np.random.default_rng(0)
        noise = gaussian(rng, 200_000)
        for name, profile in BUILT_IN.items():
            burst = pim.PacketTransmitter(profile)(rng.bytes(20))
            power = np.mean(abs(burst) ** 2)
            for gap, count in ((300, 12), (150_000, 1)):
                x = np.tile(np.r_[np.zeros(gap), burst], count)
                self.assertEqual(measured(x).floor, 0, name)
                for floor in (1e-6 * noise[: len(x)], 0.05 * noise[: len(x)], 0.01):
                    found = measured(x + floor).bursts
                    self.assertAlmostEqual(10 * np.log10(found / power), 0, delta=0.3, msg=name)

    def test_noise_fading_a_tone_and_a_click_have_no_floor(self):
        noise = gaussian(np.random.default_rng(1), 300_000)
        fading = pim.MultipathChannel(np.eye(1), 0, 1, taps=1, doppler=200)(noise)[:, 0]
        for x in (noise, fading, np.ones(9999), np.r_[noise, 1e3], noise[:40], noise[:0]):
            self.assertEqual(measured(x).floor, 0)
