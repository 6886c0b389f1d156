"""The targets of interference rejection. Counts are small, and each bound is the target's share."""

from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.link import layout_of, payload_levels
from gnuradio.pim.link.interference.prediction import Background
from gnuradio.pim.link.sync.finder import BurstFinder
from gnuradio.pim.link.sync.whitened_search import WhitenedSearch
from link.air import RMS, Air
from link.trials import bursts, heard, losses
from numpy.testing import assert_allclose
from support import TestCase, gaussian

IDLE = 3000  # samples before the first burst
# 10 dB over what each needs.
LINKS = ("coded-1", 1, 19), ("coded-4", 4, 13.5), ("coded-8", 8, 15)


def crowd(name, antennas, snr_db, seed, count, size=1000):
    air = Air(name, antennas, snr_db, seed)
    for start in air.rng.integers(0, layout_of(air.profile).burst_length(size) // 2, count):
        air.send(IDLE + start, [size])
    return air


def jammed(name, antennas, snr_db, seed, db, sizes=(1000,), gap=0):
    air = Air(name, antennas, snr_db, seed)
    air.send(IDLE, sizes, gap)
    air.add(air.white(), db=db)
    return air


class qa_interference(TestCase):
    def test_a_wideband_interferer(self):
        for name, antennas, snr_db, strongest, count in (
            ("coded-2", 2, 20, 0, 5),
            ("coded-4", 4, 15, 15, 5),
            ("coded-8", 8, 15, 15, 5),
            ("coded-64", 64, 5, 20, 2),
        ):
            levels = [strongest] * count + [strongest - 8, strongest - 16, strongest - 24]
            shares = [
                jammed(name, antennas, snr_db, *each).delivered() for each in enumerate(levels)
            ]
            self.assertGreaterEqual(np.mean(shares), 0.9, name)

    def test_transmitters_at_once(self):
        for name, antennas, snr_db, transmitters, least, count in (
            ("coded-2", 2, 20, 2, 0.8, 3),
            ("coded-4", 4, 15, 2, 0.9, 3),
            ("coded-4", 4, 15, 3, 0.8, 3),
            ("coded-8", 8, 15, 2, 0.95, 3),
            ("coded-8", 8, 15, 4, 0.75, 3),
            ("coded-64", 64, 5, 8, 0.85, 2),
        ):
            airs = (crowd(name, antennas, snr_db, seed, transmitters) for seed in range(count))
            self.assertGreaterEqual(np.mean([air.delivered() for air in airs]), least, name)

    def test_transmitters_that_meet_again_and_again(self):
        """What their prefixes make the search try must not use up its time for later preambles."""
        air = Air("coded-8", 8, 15, 0)
        for start in range(IDLE, 100_000, 20_000):
            air.send(start, [1000])
            air.send(start + 3000, [1000])
        self.assertEqual(air.delivered(), 1)

    def test_preambles_that_overlap(self):
        for distance in (40, 130, 300, 620):
            air = Air("coded-8", 8, 15, distance)
            for start in (IDLE, IDLE + distance):
                air.send(start, [300])
            self.assertEqual(air.delivered(), 1, distance)

    def test_transmitters_that_share_a_clock(self):
        """Their symbols line up and their CFOs are equal, so all cyclic prefixes cancel."""
        for seed in range(6):
            air = Air("coded-8", 8, 15, seed)
            air.payloads, parts = bursts(air.profile, [600] * 2, seed)
            for start, burst in zip((IDLE, IDLE + 160 * (7 + 3 * seed)), parts):
                air.length = start + len(air.add(burst, start)) + 100
            self.assertEqual(air.delivered(), 1, seed)

    def test_a_short_and_weak_burst_inside_a_long_one(self):
        air = Air("coded-8", 8, 30, 0)
        air.send(IDLE, [1000])
        air.send(IDLE + 4000, [200], db=-15)
        self.assertEqual(air.delivered(), 1)

    def test_packets_that_follow_each_other_under_an_interferer(self):
        """The search must not null their transmitter along with the interferer."""
        for name, antennas, snr_db, gap in (("coded-8", 8, 15, 0), ("coded-64", 64, 5, 500)):
            self.assertEqual(jammed(name, antennas, snr_db, 0, 15, [200] * 4, gap).delivered(), 1)

    def test_a_steady_interferer_needs_only_the_quick_attempt(self):
        """After the first burst nothing slow may run, which is what keeps the receiver live."""
        for name, antennas, snr_db, mirrored in (
            ("coded-8", 8, 15, False),
            ("coded-8", 8, 15, True),
            ("layered-8", 8, 15, False),
            ("coded-20mhz", 8, 15, False),
            ("coded-64", 70, 5, False),
        ):
            air = jammed(name, antennas, snr_db, 2, 10, [600] * 5)
            y = air.samples().conj() if mirrored else air.samples()
            receiver = pim.PacketReceiver(air.profile, antennas)
            cut = IDLE + 2 * layout_of(air.profile).burst_length(600) - 100
            packets = receiver(y[:cut])
            with (
                mock.patch("gnuradio.pim.link.decoding.decoder.beams") as beams,
                mock.patch("gnuradio.pim.link.sync.finder.acquire_whitened") as acquired,
            ):
                packets += receiver(y[cut:])
            self.assertEqual((beams.call_count, acquired.call_count), (0, 0), name)
            self.assertEqual([packet.data for packet in packets], air.payloads, name)

    def through(self, spoil, count=3):
        """`spoil` takes the air and the burst's length."""
        for name, antennas, snr_db in LINKS:
            for seed in range(count):
                air = Air(name, antennas, snr_db, seed)
                spoil(air, len(air.send(IDLE, [1000])))
                self.assertEqual(air.payloads[0] in [p.data for p in air.packets()], True, name)

    def test_a_narrow_signal_in_the_band(self):
        self.through(lambda air, _: air.add(air.fsk(air.rng.uniform(-0.35, 0.35), 160), db=10))

    def test_a_neighbour_just_outside_the_carriers(self):
        self.through(lambda air, _: air.add(air.fsk(-0.45, 80), db=25))

    def test_impulses(self):
        self.through(lambda air, _: air.add(RMS * (air.rng.random(air.length) < 0.002), db=35))

    def test_a_burst_of_noise(self):
        self.through(lambda air, size: air.add(air.white(size * 6 // 100), IDLE + size // 2, 20), 2)

    def test_another_stations_short_packet(self):
        self.through(lambda air, size: air.send(IDLE + size // 3, [14], db=6), 2)

    def test_a_tone_on_packets_that_follow_each_other(self):
        for seed, cycles in enumerate((0.16, -0.2, 0.3)):
            for name, antennas, snr_db in LINKS[:2]:
                air = Air(name, antennas, snr_db, seed)
                air.send(500, [200] * 5)
                air.add(RMS * np.exp(2j * np.pi * cycles * np.arange(air.length)), taps=0)
                self.assertEqual(air.delivered(), 1, (name, cycles))

    def test_a_tone_at_a_large_array(self):
        """Its filter has no delays, and a tone that is not notched passes for endless preambles."""
        shares = []
        for seed in (1003, 1004, 1012, 1013):
            air = Air("coded-64", 64, 5, seed)
            air.send(500, [200] * 5)
            cycles = air.rng.uniform(-0.38, 0.38)
            air.add(RMS * np.exp(2j * np.pi * cycles * np.arange(air.length)), taps=0)
            shares.append(air.delivered())
        self.assertGreaterEqual(np.mean(shares), 0.9)

    def test_a_tone_does_not_pass_for_fading(self):
        """On a full carrier of the header it is no noise, but it does not cancel in a prefix."""
        profile = pim.load_profile("coded-4")
        payloads, parts = bursts(profile, [300] * 8)
        for seed in range(3):
            covariance, noise = pim.covariance.exponential(4, 0.7), profile.noise_power(20)
            y = pim.MultipathChannel(covariance, noise, seed)(np.hstack([np.zeros(500), *parts]))
            y += RMS * np.exp(2j * np.pi * (-0.2 * np.arange(len(y))[:, None] + np.arange(4) / 3))
            receiver = pim.PacketReceiver(profile, 4)
            self.assertEqual([packet.data for packet in receiver(y) + receiver.flush()], payloads)

    def test_a_narrow_profile_is_as_sensitive(self):
        """Its 32 carriers fade as one, so both get a flat channel. Half a dB less loses some."""
        narrow = pim.Profile(pim.Code((16, 16)), 512, 1, 64, code_rate=0.5)
        with mock.patch("gnuradio.pim.load_profile", lambda profile: profile):
            for profile in (pim.Profile(narrow.code, code_rate=0.5), narrow):
                self.assertLessEqual(losses(profile, 4, 0, 10, 200, taps=0), 1, profile)

    def test_cuts_and_threads_change_nothing(self):
        air = crowd("coded-8", 8, 15, 0, 3)
        air.send(air.length, [30, 1000, 1000, 100])
        air.add(air.white(), db=5)
        y, found = air.samples(), []
        for pieces, threads in ((1, 1), (1, 3), (23, 1), (170, 2)):
            receiver = pim.PacketReceiver(air.profile, 8, threads=threads)
            found.append([p for piece in np.array_split(y, pieces) for p in receiver(piece)])
            found[-1] += receiver.flush()
        self.assertEqual(sorted(packet.data for packet in found[0]), sorted(air.payloads))
        self.assertEqual(found, found[:1] * 4)

    def test_snr_and_sinr(self):
        """Each within 1 dB of what this channel gave."""
        for name, antennas, snr_db, db in (
            ("coded-4", 4, 25, -12),
            ("coded-8", 8, 15, 10),
            ("coded-8", 8, 40, 10),
            ("coded-20mhz", 8, 15, 10),
            ("coded-20mhz", 4, 20, 0),
            ("coded-64", 64, 5, 10),
        ):
            air = Air(name, antennas, snr_db, 1)
            signal = np.mean(abs(air.send(IDLE, [1000])) ** 2)
            other = np.mean(abs(air.add(air.white(), db=db)) ** 2)
            [packet], noise = air.packets(), air.profile.noise_power(snr_db)
            signal *= air.profile.fft_length / air.profile.carriers
            truth = 10 * np.log10(signal / np.array([noise, noise + other]))
            assert_allclose([packet.snr_db, packet.sinr_db], truth, atol=1, err_msg=name)

    def test_snr_beside_a_narrow_signal(self):
        """Within 1.5 dB with one antenna, whose gain under that signal cannot be measured."""
        for seed in range(6):
            air = Air("coded-1", 1, 20, seed)
            signal = np.mean(abs(air.send(IDLE, [1000])) ** 2) * 128 / 96
            air.add(air.fsk(0.2, 160), db=10)
            with mock.patch("gnuradio.pim.link.decoding.decoder.steady_powers", lambda *_: None):
                [packet] = air.packets()
            truth = 10 * np.log10(signal / air.profile.noise_power(20))
            self.assertAlmostEqual(packet.snr_db, truth, delta=1.5)

    def test_the_synchronizers_codewords_have_it_nulled(self):
        """Left in, it would make three of four levels wrong. Without it, 1 in 40 is."""
        air = jammed("coded-8", 8, 20, 0, 10, [600] * 2, 2000)
        synchronizer, code = pim.BurstSynchronizer(air.profile, 8), air.profile.code
        y = synchronizer(air.samples())[1].codewords
        sent = payload_levels(code, air.payloads[1], len(y))
        self.assertAlmostEqual(np.mean(abs(y[sent == 0]) ** 2), 1, delta=0.05)
        self.assertLess(
            (pim.Detector(code, *synchronizer.statistics).detect(y) != sent).mean(), 0.15
        )

    def test_a_clean_channel_never_starts_the_whitened_search(self):
        profile = pim.load_profile("coded-4")
        parts = [np.append(burst, np.zeros(1777)) for burst in bursts(profile, [300] * 12)[1]]
        for snr_db, doppler in ((5, 0), (40, 0), (15, 400)):
            channel = pim.MultipathChannel(
                np.eye(4), profile.noise_power(snr_db), 1, doppler=doppler
            )
            with mock.patch.object(WhitenedSearch, "advance", side_effect=AssertionError):
                packets = pim.PacketReceiver(profile, 4)(channel(np.concatenate(parts)))
            self.assertEqual([p.sinr_db for p in packets], [p.snr_db for p in packets])
            self.assertEqual(len(packets), 12)

    def test_fast_fading_does_not_pass_for_an_interferer(self):
        """Its leakage between carriers is alike at all antennas, but no filter can null it."""
        for name, antennas, snr_db, doppler in (("coded-4", 4, 20, 1500), ("coded-8", 8, 14, 1000)):
            profile = pim.load_profile(name)
            payloads, parts = bursts(profile, [1000] * 10)
            covariance, noise = (
                pim.covariance.exponential(antennas, 0.7),
                profile.noise_power(snr_db),
            )
            channel = pim.MultipathChannel(covariance, noise, 1, doppler=doppler)
            with mock.patch.object(WhitenedSearch, "advance", side_effect=AssertionError):
                packets = heard(pim.PacketReceiver(profile, antennas), channel(np.hstack(parts)))
            self.assertEqual(packets, payloads)

    def test_a_burst_that_is_found_at_two_cfos_comes_once(self):
        """In fading, two estimates of one burst's CFO may differ by twice the Doppler shift."""
        profile, find = pim.load_profile("coded-4"), BurstFinder.__call__
        payloads, parts = bursts(profile, [300] * 2)

        def thrice(finder, stream):
            """The last is too far off to decode."""
            for burst in find(finder, stream):
                for error in (-0.13, 0.13, 0.6):
                    yield burst._replace(sync=burst.sync._replace(cfo=burst.sync.cfo + error))

        receiver = pim.PacketReceiver(profile, 1)
        with mock.patch.object(BurstFinder, "__call__", thrice):
            packets = heard(receiver, np.hstack(parts)[:, None])
        self.assertEqual((packets, receiver.lost), (payloads, 0))

    def test_the_quick_path_returns_when_the_interferer_has_gone(self):
        air = Air("coded-8", 8, 15, 0)
        air.send(IDLE, [300] * 24)
        air.add(air.white(air.length // 3), db=10)
        y, receiver = air.samples(), pim.PacketReceiver(air.profile, 8)
        packets = receiver(y[: 2 * air.length // 3])
        with mock.patch.object(Background, "whiten", side_effect=AssertionError):
            packets += receiver(y[2 * air.length // 3 :])
        self.assertEqual([packet.data for packet in packets], air.payloads)

    def test_a_jammer_that_keeps_changing_gets_a_bounded_share_of_the_work(self):
        rng, receiver = np.random.default_rng(0), pim.PacketReceiver(pim.load_profile("coded-4"), 4)
        y = gaussian(rng, 100, 400, 1) * gaussian(rng, 100, 1, 4) + 0.01 * gaussian(
            rng, 100, 400, 4
        )
        with mock.patch(
            "gnuradio.pim.link.sync.finder.acquire_whitened", return_value=([], [])
        ) as tried:
            receiver(y.reshape(-1, 4))
        self.assertTrue(10 < tried.call_count <= 3 * 13, tried.call_count)
