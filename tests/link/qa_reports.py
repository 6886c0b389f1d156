"""A burst's power, its antennas' SNRs and its report, against what the channel gave."""

import numpy as np
from gnuradio import pim
from gnuradio.pim.link import Aligner, BurstReporter, Fate, ReportingReceiver, layout_of
from link.air import Air
from numpy.testing import assert_allclose
from support import TestCase, gaussian

IDLE = 3000  # samples before the first burst


def db(ratio):
    return 10 * np.log10(ratio)


def reports(profile, y):
    """The receiver's, which must be those of the synchroniser too."""
    layout, found, twins = layout_of(profile), [], []
    reporters = BurstReporter(layout, found.append), BurstReporter(layout, twins.append)
    receiver = ReportingReceiver(reporters[0], profile, y.shape[1])
    receiver(y), receiver.flush()
    aligner = Aligner(profile, y.shape[1], reporter=reporters[1])
    list(aligner(y)), list(aligner(None))
    for reporter in reporters:
        reporter.release()
    assert found == twins
    return found


class qa_reports(TestCase):
    def check(self, air, arrivals, spread=0.7):
        """The power within 0.7 dB, and the antennas' SNRs within an RMS error of `spread` dB."""
        y, noise = air.samples(), air.profile.noise_power(air.snr_db) * 96 / 128
        for kind in (pim.PacketReceiver, pim.BurstSynchronizer):
            receiver = kind(air.profile, air.antennas)
            for each, heard in zip(receiver(y) + receiver.flush(), arrivals, strict=True):
                powers = np.mean(abs(heard) ** 2, axis=0)
                self.assertAlmostEqual(each.power_dbfs, db(powers.mean()), delta=0.7)
                errors = np.array(each.antenna_snr_db, float) - db(powers / noise)
                self.assertLess(np.mean(errors**2) ** 0.5, spread)

    def test_power_and_antennas_on_a_clean_channel(self):
        for seed, link in enumerate(
            [("coded-1", 1, 20), ("8", 8, 40), ("coded-64", 64, 8), ("layered-4", 4, 15)]
        ):
            air = Air(*link, seed)
            self.check(air, [air.send(IDLE, [300], db=-3 * seed + 4)], 0.9)

    def test_they_leave_out_an_interferer_and_another_transmitter(self):
        air = Air("coded-4", 4, 15, 0)
        heard = air.send(IDLE, [600])
        air.add(air.white(), db=10)
        self.check(air, [heard], 1.2)
        for name in ("coded-8", "layered-8"):
            air = Air(name, 8, 20, 1)
            self.check(air, [air.send(IDLE, [600]), air.send(IDLE + 900, [600], db=-4)], 1.5)

    def test_an_antenna_that_hears_nothing_has_no_snr(self):
        air = Air("coded-4", 4, 20, 0)
        air.send(IDLE, [100])[:, 1] = 0
        y = air.samples() * np.float32([1, 1, 0, 10])
        [packet] = pim.PacketReceiver(air.profile, 4)(y)
        self.assertEqual([snr is None for snr in packet.antenna_snr_db], [0, 1, 1, 0])

    def test_every_fate(self):
        air = Air("coded-8", 8, 25, 0)
        length = layout_of(air.profile).burst_length(300)
        gains = 0, -17, -25, 0
        starts = [IDLE + index * (length + 500) for index in range(4)]
        powers = [np.mean(abs(air.send(at, [300], db=g)) ** 2) for at, g in zip(starts, gains)]
        found = reports(air.profile, air.samples()[: -length // 2])
        fates = [Fate.GOOD, Fate.REPAIRED, Fate.LOST, Fate.CUT_SHORT]
        self.assertEqual([(r.fate, r.length) for r in found], [(fate, 300) for fate in fates])
        assert_allclose([r.position for r in found], starts, atol=8)
        snrs = db(np.array(powers) * 128 / 96 / air.profile.noise_power(25))
        assert_allclose([r.figures for r in found], np.c_[snrs, snrs, db(powers)], atol=1)

    def test_a_lost_burst_claims_no_snr_that_its_header_cannot_tell(self):
        """Noise hits its payload alone."""
        air = Air("coded-4", 4, 20, 0)
        power, y = np.mean(abs(air.send(IDLE, [300])) ** 2), air.samples()
        y[IDLE + 1200 :] += gaussian(air.rng, len(y) - IDLE - 1200, 4)
        [report] = reports(air.profile, y)
        self.assertEqual((report.fate, *report.figures[:2]), (Fate.LOST, None, None))
        self.assertAlmostEqual(report.figures.power_dbfs, db(power), delta=0.7)

    def test_a_packet_that_only_late_inputs_deliver_is_reported_once(self):
        air = Air("coded-4", 4, 20, 0)
        heard = air.send(IDLE, [300])
        air.length += 1000
        heard[1200:, :2] = 0
        y = air.samples()
        y[:, 2:] = np.roll(y[:, 2:], 700, axis=0)
        self.assertEqual([r.corrected is not None for r in reports(air.profile, y)], [True])
