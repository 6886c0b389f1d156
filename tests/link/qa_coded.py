"""The coded link's targets. Counts are small, and each bound is the target's share of them."""

from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.code import level_shares
from gnuradio.pim.link import BUILT_IN, layout_of
from gnuradio.pim.link.decoding import coded
from gnuradio.pim.reference import solvers
from link.trials import TARGETS, bursts, heard, losses
from numpy.testing import assert_allclose
from support import TestCase, measured


class qa_coded(TestCase):
    def test_net_bits_a_carrier(self):
        for name, least in zip(TARGETS, (0.44, 0.44, 0.66, 1.28, 1.28)):
            profile = BUILT_IN[name]
            net = 8000 / (layout_of(profile).resource_map(1000).symbols * profile.carriers)
            self.assertGreaterEqual(net, least, name)
            carriers_a_second = profile.carriers * profile.sample_rate / profile.symbol_length
            self.assertAlmostEqual(profile.bit_rate / carriers_a_second / net, 1, delta=0.02)

    def test_a_tenth_is_lost_at_most_a_decibel_under_the_target(self):
        for name, (antennas, snr_db) in TARGETS.items():
            count = 10 if antennas == 64 else 40
            self.assertLessEqual(losses(name, antennas, snr_db - 1, count, 1000), count / 10, name)

    def test_measured_arrays(self):
        for array in ("ula", "ura"):
            positions = measured(array)
            changes = {"covariance": None, "responses": lambda rng, h=positions: rng.choice(h)}
            self.assertLessEqual(losses("coded-64", 64, -3, 10, 1000, **changes), 1, array)

    def test_no_floor(self):
        for name, (antennas, snr_db) in TARGETS.items():
            self.assertEqual(losses(name, antennas, snr_db + 10, 200 // antennas + 20, 20), 0, name)

    def test_movement_and_more_snr_lose_nothing(self):
        for name, antennas, doppler, snrs, count in (
            ("coded-64", 64, 800, (3, 30), 2),
            ("coded-64", 64, 1500, (3, 15, 30), 2),
            ("coded-8", 8, 400, (16, 40), 8),
            ("coded-2", 2, 400, (10, 40), 10),
        ):
            for snr_db in snrs:
                lost = losses(name, antennas, snr_db, count, 1000, doppler=doppler)
                self.assertEqual(lost, 0, (name, doppler, snr_db))

    def test_twenty_megahertz(self):
        self.assertEqual(losses("coded-20mhz", 8, 6.5, 5, 1000), 0)

    def test_a_packet_says_how_much_was_corrected(self):
        """Nine subcarriers that were on are silenced."""
        profile = BUILT_IN["coded-2"]
        [payload], [burst] = bursts(profile, [500])
        [clean] = pim.PacketReceiver(profile, 1)(burst[:, None])
        self.assertEqual((clean.corrected, clean.repaired), (0, False))

        symbols, places = burst.reshape(-1, 160), layout_of(profile).resource_map(500).places
        spectra = np.fft.fft(symbols[4:, 32:])
        values = spectra[:, layout_of(profile).carriers].ravel()
        on = places.ravel()[abs(values[places.ravel()]) > 1][::97][:9]
        spectra[on // 96, layout_of(profile).carriers[on % 96]] = 0
        symbols[4:] = np.fft.ifft(spectra)[:, np.r_[96:128, :128]]
        receiver = pim.PacketReceiver(profile, 1)
        [packet] = receiver(burst[:, None])
        self.assertEqual((packet.data, packet.corrected, packet.repaired), (payload, 9, True))
        self.assertEqual((receiver.good, receiver.repaired), (0, 1))

    def test_only_what_passes_the_crc_comes_out(self):
        """A burst with another's payload from half-way on."""
        profile = BUILT_IN["coded-4"]
        first, second = bursts(profile, [300, 300])[1]
        receiver, half = pim.PacketReceiver(profile, 1), len(first) // 320 * 160
        self.assertEqual(heard(receiver, first[:half, None], second[half:, None]), [])
        self.assertEqual(receiver.lost, 1)

    def test_sound_codewords_with_a_wrong_crc_stay_in(self):
        for name in ("coded-4", "4"):
            with mock.patch("zlib.crc32", return_value=7):
                [burst] = bursts(BUILT_IN[name], [50])[1]
            receiver = pim.PacketReceiver(BUILT_IN[name], 1)
            self.assertEqual((heard(receiver, burst[:, None]), receiver.lost), ([], 1))

    def test_the_other_format_is_named(self):
        for sent, expected, words in (("4", "coded-4", "uncoded"), ("coded-64", "64", "coded")):
            receiver = pim.PacketReceiver(BUILT_IN[expected], 1)
            with self.assertLogs("gnuradio.pim") as logs:
                parts = bursts(BUILT_IN[sent], [50, 9])[1]
                self.assertEqual(heard(receiver, np.concatenate(parts)[:, None]), [])
            self.assertEqual((len(logs.output), len(receiver.notices)), (1, 1))
            self.assertRegex(receiver.notices[0], f"^heard {words} packets")

    def test_level_shares_are_those_of_the_mapped_codewords(self):
        code = pim.Code((3, 2, 2))
        mapped = np.array(list(solvers.all_codewords(code.partition)))[: 2**code.bits]
        assert_allclose(level_shares(code), np.eye(3)[mapped].mean(axis=0).T, atol=1e-9)
        # The last of this code's 8 codewords is lost to rounding unless they are counted exactly.
        assert_allclose(8 * level_shares(pim.Code((2, 1, 1)))[:, 0], [6, 2, 0], atol=1e-9)

    def test_the_composition_settles_a_doubtful_subcarrier(self):
        beliefs = np.eye(3, dtype=np.float32)[[0, 0, 1, 1, 2, 2]].T[:, None].copy()
        beliefs[:, 0, 2] = 1 / 3
        costs = coded.composition_costs(beliefs, (2, 2, 2))[:, 0, 2]
        self.assertGreater(min(costs[0], costs[2]) - costs[1], 3)
