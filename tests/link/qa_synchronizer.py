import pickle

import numpy as np
from gnuradio import pim
from gnuradio.pim.link import Place, known_payloads
from gnuradio.pim.link.format.test_packets import known_payload
from link.trials import bursts
from numpy.testing import assert_allclose, assert_array_equal
from support import METHODS, TestCase, gaussian

PROFILE = pim.load_profile("coded-8")


def through(parts, profile, antennas, snr_db, **options):
    covariance, noise = pim.covariance.exponential(antennas, 0.7), profile.noise_power(snr_db)
    channel = pim.MultipathChannel(covariance, noise, 1, **options)
    return channel(np.hstack([np.zeros(300), *parts, np.zeros(100)]))


class qa_synchronizer(TestCase):
    def test_every_detector_reads_the_codewords_of_either_format(self):
        for name, antennas in (("coded-8", 16), ("64", 64), ("coded-2", 4)):
            profile = pim.load_profile(name)
            payloads, parts = bursts(profile, [1, 90, 500])
            y = through(parts, profile, antennas, 12, frequency_offset=-7e3, taps=1)
            synchronizer = pim.BurstSynchronizer(profile, antennas)
            found = synchronizer(y)
            self.assertEqual(
                [(b.length, b.sent) for b in found], [(1, None), (90, None), (500, None)]
            )
            self.assertAlmostEqual(found[0].position, 300, delta=5)
            self.assertAlmostEqual(found[2].frequency_offset, -7e3, delta=60)
            for method in set(METHODS) - {"hsnr"}:
                detector = pim.Detector(profile.code, *synchronizer.statistics, method)
                self.assertEqual([b.decode(detector.detect(b.codewords)) for b in found], payloads)

    def test_noise_has_unit_power_whatever_the_gains(self):
        """On the empty subcarriers, within 8%."""
        parts = map(pim.PacketTransmitter(PROFILE), known_payloads(PROFILE.code, 1000, 4))
        y = through(parts, PROFILE, 4, 12, gains=[1e-3, 1, 30j, 1e4])
        found = pim.BurstSynchronizer(PROFILE, 4)(np.vstack([y, y * [1, 2, 1, 0.01]]))
        empty = np.concatenate([burst.codewords[burst.sent == 0] for burst in found])
        assert_allclose(np.mean(abs(empty) ** 2, axis=0), 1, rtol=0.08)

    def test_a_still_channel_keeps_its_one_mode_from_burst_to_burst(self):
        synchronizer = pim.BurstSynchronizer(PROFILE, 16)
        synchronizer(through(bursts(PROFILE, [100] * 100)[1], PROFILE, 16, 25, taps=0))
        self.assertEqual(np.sum(np.linalg.eigvalsh(synchronizer.statistics.covariance) > 1e-6), 1)

    def test_test_packets_are_known_when_they_cannot_be_decoded(self):
        places = Place(0, 65535), Place(258, 7)
        payloads = [known_payload(PROFILE.code, 400, place) for place in places]
        parts = list(map(pim.PacketTransmitter(PROFILE), payloads))
        y = through(parts, PROFILE, 4, -1)
        self.assertEqual(pim.PacketReceiver(PROFILE, 4)(y), [])
        found = pim.BurstSynchronizer(PROFILE, 4)(y)
        self.assertEqual([burst.decode(burst.sent) for burst in found], payloads)
        self.refuses("from 112 to 4096", known_payloads, PROFILE.code, 100, 1)

    def test_parity_corrects_a_detector_but_only_the_crc_passes_a_packet(self):
        [payload], parts = bursts(PROFILE, [600])
        synchronizer = pim.BurstSynchronizer(PROFILE, 16)
        [burst] = synchronizer(through(parts, PROFILE, 16, 20, taps=0))
        levels = pim.Detector(PROFILE.code, *synchronizer.statistics).detect(burst.codewords)
        levels[::3, :2] = levels[::3, 1::-1]
        self.assertEqual(burst.decode(levels), payload)
        self.assertIsNone(burst.decode(np.roll(levels, 1, axis=0)))
        self.refuses("shape", burst.decode, levels[1:])

    def test_it_gives_every_burst_that_the_receiver_decodes(self):
        """Short ones in fast fading, whose neighbours are heard best at other antennas."""
        profile = pim.load_profile("4")
        y = through(bursts(profile, [4] * 300)[1], profile, 2, 10, doppler=400, taps=1)
        decoded = {packet.position for packet in pim.PacketReceiver(profile, 2)(y)}
        given = {burst.position for burst in pim.BurstSynchronizer(profile, 2)(y)}
        self.assertGreater(len(decoded), 200)
        self.assertLessEqual(decoded, given)

        parts = bursts(profile, [4, 4])[1]
        y = np.vstack([np.outer(x, gains) for x, gains in zip(parts, np.eye(2))])
        y += 0.01 * gaussian(np.random.default_rng(0), *y.shape)
        self.assertEqual(len(pim.BurstSynchronizer(profile, 2)(y)), 2)

    def test_a_burst_comes_from_the_inputs_that_hear_it_best(self):
        """One input, which decodes it too, is 400 samples ahead of the seven others."""
        y = through(bursts(PROFILE, [200])[1], PROFILE, 8, 30, delays=[0, *[400] * 7])
        [burst] = pim.BurstSynchronizer(PROFILE, 8)(np.pad(y, ((0, 500), (0, 0))))
        self.assertAlmostEqual(burst.position, 700, delta=8)

    def test_cuts_and_copies_change_nothing(self):
        y = through(bursts(PROFILE, [200] * 3)[1], PROFILE, 2, 15, delays=[0, 400])
        y = np.pad(y, ((0, 500), (0, 0)))
        whole, cut, synchronizer = (
            pim.BurstSynchronizer(PROFILE, 2)(y),
            [],
            pim.BurstSynchronizer(PROFILE, 2),
        )
        for piece in np.array_split(y, 17):
            cut += synchronizer(piece)
            synchronizer = pickle.loads(pickle.dumps(synchronizer))
        self.assertEqual(len(whole), 3)
        for one, other in zip(whole, cut, strict=True):
            assert_array_equal(one.codewords, other.codewords)
