"""Air format 3: one packet on both layers, and two streams."""

import dataclasses
import pickle
import zlib

import numpy as np
from gnuradio import pim
from gnuradio.pim import link
from gnuradio.pim.link import BUILT_IN
from link.trials import bursts, heard, losses
from scipy.special import erfc
from support import PAPER, TestCase, gaussian

EIGHT, BASE = BUILT_IN["layered-8"], BUILT_IN["coded-8"]
# The antennas, the net bits a carrier, and the SNR at which at most a tenth of 2000 bytes are lost.
TARGETS = {
    "layered-1": (1, 1.05, 10.5),
    "layered-2": (2, 1.12, 5),
    "layered-4": (4, 1.6, 4.5),
    "layered-8": (8, 3.0, 6),
    "layered-64": (64, 3.0, -4),
    "layered-fast": (8, 3.9, 13.5),
    "layered-20mhz": (8, 3.0, 6),
}


def through(x, antennas=8, snr_db=20, seed=1, **options):
    channel = pim.MultipathChannel(np.eye(antennas), EIGHT.noise_power(snr_db), seed, **options)
    return channel(np.concatenate([np.zeros(200), x, np.zeros(200)]))


def two_streams(profile, size, seed=0):
    rng, transmitter = np.random.default_rng(seed), pim.PacketTransmitter(profile)
    data, extra = rng.bytes(size), rng.bytes(transmitter.extra_capacity(size))
    return data, extra, transmitter(data, extra=extra)


def streams(profile, y, **options):
    return [
        (each.data, each.extra) for each in pim.PacketReceiver(profile, y.shape[1], **options)(y)
    ]


class qa_one_packet(TestCase):
    def test_rates(self):
        """`bit_rate` is within 3% of what a long packet's payload has."""
        for name, (_, least, _) in TARGETS.items():
            profile = BUILT_IN[name]
            net = profile.bit_rate / profile.sample_rate * profile.symbol_length / profile.carriers
            self.assertGreater(net, least, name)
            if name != "layered-20mhz":  # whose 9 symbols are too coarse a measure
                symbols = len(bursts(profile, [4096])[1][0]) // profile.symbol_length - 4
                self.assertAlmostEqual(8 * 4096 / (symbols * 96) / net, 1, delta=0.03, msg=name)
        self.assertGreater(BUILT_IN["layered-20mhz"].bit_rate, 50e6)

    def test_sensitivity(self):
        for name, (antennas, _, snr_db) in TARGETS.items():
            count = 10 if antennas == 64 else 30
            self.assertLessEqual(losses(name, antennas, snr_db, count, 2000), count / 10, name)

    def test_movement(self):
        for doppler in (20, 400):
            self.assertEqual(losses("layered-8", 8, 8, 5, 2000, doppler=doppler), 0)

    def test_a_long_burst_that_moves_and_drifts(self):
        """Its timing drifts by 6 samples, and its common phase by 4 radians."""
        data, extra, x = two_streams(profile := BUILT_IN["layered-1"], 4096)
        y = through(x, 1, 14, doppler=10, clock_offset=-50, phase_noise=20)
        self.assertEqual(streams(profile, y), [(data, extra)])

    def test_echoes_up_to_the_prefix(self):
        self.assertEqual(losses("layered-8", 8, 7, 10, 2000, taps=32, delay_spread=100), 0)

    def test_an_interferer_is_rejected_on_the_phases_too(self):
        """The weaker one leaves the amplitudes readable with no rejection, and not the phases."""
        rng = np.random.default_rng(0)
        for name, antennas, power_db in (("layered-4", 4, 15), ("layered-fast", 8, -3)):
            [payload], [x] = bursts(BUILT_IN[name], [1000])
            y = through(np.append(np.zeros(3000), x), antennas)
            source = 0.25 * 10 ** (power_db / 20) * gaussian(rng, len(y))
            y += pim.MultipathChannel(np.eye(antennas), 0, 2)(source)
            self.assertEqual(streams(BUILT_IN[name], y), [(payload, None)], name)

    def test_profiles_of_ones_own(self):
        for code, numerology, bits, rate in (
            (pim.Code((6, 5)), (72, 3, 17, False), (0, 1), 1 / 3),
            (pim.Code((30, 2)), (), (0, 6), 7 / 8),
            (pim.Code((2, 30)), (), (0, 2), 7 / 8),
            (pim.Code((10, 10, 9), (1, 2, 3)), (), (1, 0, 4), 1 / 2),
        ):
            profile = pim.Profile(
                code, *numerology, code_rate=0.5, phase_bits=bits, phase_rate=rate
            )
            for size in (1, 20, 900):
                [payload], [burst] = bursts(profile, [size])
                data, extra, both = two_streams(profile, size)
                found = streams(profile, through(np.append(burst, both), 4, 30))
                self.assertEqual([each[0] for each in found], [payload, data])
                self.assertEqual(found[1][1] or b"", extra)

    def test_a_wrong_profile_is_named_and_gets_no_part(self):
        own = dataclasses.replace(EIGHT, phase_rate=0.5)
        for sent, listening, words in (
            (EIGHT, BASE, "profile layered-8 or layered-64 "),
            (BUILT_IN["layered-fast"], EIGHT, "profile layered-fast "),
            (BUILT_IN["layered-4"], BUILT_IN["coded-4"], "profile layered-4 "),
            (own, BASE, "not built in"),
        ):
            y = np.concatenate(bursts(sent, (1, 50, 700))[1])[:, None]
            receiver = pim.PacketReceiver(listening, 1)
            with self.assertLogs("gnuradio.pim"):
                self.assertEqual(heard(receiver, y), [])
                found = pim.BurstSynchronizer(listening, 1)(y)
            [notice] = receiver.notices
            self.assertIn(words, notice)
            for burst in found:
                self.assertIsNone(burst.decode(sorted_levels(listening, burst)))
            self.assertEqual(len(found), 3)

    def test_phases_of_another_packet_are_refused(self):
        plan = link.format.phases.phase_map(link.layout_of(EIGHT), 3)
        frame = b"\0\2hi".ljust(link.format.phases.frame_bytes(link.layout_of(EIGHT), 3) - 4, b"\0")
        bits = link.format.framing.payload_bits(
            frame, plan.code.information_bits, zlib.crc32(b"abc")
        )
        self.assertEqual(plan.bytes_in(bits, b"abc"), b"hi")
        self.assertIsNone(plan.bytes_in(bits, b"abd"))

    def test_threads_change_nothing_while_load_is_shed(self):
        """The first 14 are too weak for their phases. The others need the slow attempts."""
        profile = BUILT_IN["layered-fast"]
        payloads, parts = bursts(profile, [2500] * 19)
        weak, strong = np.concatenate(parts[:14]), np.concatenate(parts[14:])
        y = np.vstack([through(weak, 8, 8), through(strong, 8, 20, doppler=50)])
        one, three = (streams(profile, y, threads=n) for n in (1, 3))
        self.assertEqual(one, three)
        self.assertEqual([data for data, _ in one], payloads[14:])

    def test_the_synchroniser_gives_whole_packets(self):
        payloads, parts = bursts(EIGHT, (1, 600))
        data, _, both = two_streams(EIGHT, 100)
        found = pim.BurstSynchronizer(EIGHT, 8)(through(np.concatenate([*parts, both]), taps=0))
        found = pickle.loads(pickle.dumps(found))
        decoded = [burst.decode(sorted_levels(EIGHT, burst)) for burst in found]
        self.assertEqual(decoded, [*payloads, data])

    def test_the_error_count_and_the_constellation(self):
        """QPSK at 7 dB, whose bit error rate is known. The quick estimates may cost 1.5 dB."""
        profile = BUILT_IN["layered-2"]
        _, extra, x = two_streams(profile, 1500)
        [aligned] = link.Aligner(profile, 4)(through(x, 4, 7 - 10 * np.log10(8), taps=0))
        phases, rate = aligned.phases, erfc((10**0.7 / 2) ** 0.5) / 2
        self.assertEqual((phases.data, phases.errors(extra)), (extra, phases.errors()))
        self.assertTrue(0.78 < phases.errors() / phases.bits / rate < 2.4, phases.errors())
        symbols, levels = phases.constellation()
        self.assertEqual((2 * len(symbols), set(levels)), (phases.bits, {1}))
        self.assertAlmostEqual(abs(symbols.real).mean(), 1, delta=0.1)
        self.assertAlmostEqual(abs(symbols.imag).mean(), 1, delta=0.1)

    def test_bad_profiles(self):
        for words, changes in (
            ("needs all of", {"code_rate": None}),
            ("needs all of", {"phase_rate": None}),
            ("each of the code's 4 levels", {"phase_bits": (0, 2)}),
            ("no amplitude", {"phase_bits": (1, 2, 2, 2)}),
            ("highest level", {"phase_bits": (0, 2, 2, 0)}),
            ("from 0 to 6", {"phase_bits": (0, 2, 2, 7)}),
            ("whole number", {"phase_bits": (0, 2, 2, 2.5)}),
            ("numbers", {"phase_bits": "0344"}),
            ("phase_rate", {"phase_rate": 0.9}),
        ):
            self.refuses(words, dataclasses.replace, EIGHT, **changes)
        given = pim.Profile(PAPER, code_rate=0.75, phase_bits=[0, 3, 4, 4], phase_rate=0.77)
        self.assertEqual({given}, {EIGHT})
        self.assertEqual(("phase" in repr(EIGHT), "phase" in repr(BASE)), (True, False))


def sorted_levels(profile, burst):
    """By the energies' order, which is right where there is no fading."""
    detector = pim.Detector(profile.code, np.eye(burst.codewords.shape[2]), 1, "ed")
    return detector.detect(burst.codewords)


class qa_two_streams(TestCase):
    def test_the_amplitudes_are_those_of_the_base_profile(self):
        data, _, x = two_streams(EIGHT, 300)
        plain = pim.PacketTransmitter(BASE)(data)
        spectra = (abs(np.fft.fft(each.reshape(-1, 160)[:, 32:])) for each in (x, plain))
        np.testing.assert_allclose(*spectra, atol=1e-4)
        self.assertEqual(streams(BASE, through(x)), [(data, None)])
        self.assertEqual(streams(EIGHT, through(plain)), [(data, None)])

    def test_any_length_of_extra(self):
        transmitter = pim.PacketTransmitter(EIGHT)
        for size in (1, 500, 4096):
            for extra in (b"", b"\0", bytes(transmitter.extra_capacity(size))):
                x = transmitter(bytes(size), extra=np.frombuffer(extra, np.uint8))
                self.assertEqual(streams(EIGHT, x[:, None]), [(bytes(size), extra)])
        self.assertGreater(len(extra), 1.5 * 4096)

    def test_the_second_stream_drops_out_first(self):
        data, extra, x = two_streams(profile := BUILT_IN["layered-fast"], 500)
        for antennas, snr_db, doppler, expected in (
            (8, 15, 0, extra),
            (8, 7, 0, None),
            (2, 15, 0, None),
            (8, 20, 1200, None),
        ):
            y = through(x, antennas, snr_db, doppler=doppler)
            self.assertEqual(streams(profile, y), [(data, expected)])

    def test_bad_extra(self):
        transmitter, plain = pim.PacketTransmitter(EIGHT), pim.PacketTransmitter(BASE)
        room = transmitter.extra_capacity(9)
        self.refuses(f"room for {room}", transmitter, bytes(9), extra=bytes(room + 1))
        self.refuses("extra must be bytes", transmitter, b"a", extra="text")
        self.refuses("length", transmitter.extra_capacity, 4097)
        self.refuses("layered profile", plain, b"a", extra=b"b")
        self.assertEqual(plain.extra_capacity(100), 0)

    def test_a_symbol_that_would_clip_is_scaled_down(self):
        layout = link.layout_of(EIGHT)
        values = np.array([np.ones(96), layout.preamble], np.complex64)
        aligned, usual = abs(link.transmitter._symbols(layout, values)).reshape(2, -1)
        self.assertAlmostEqual(aligned.max(), 0.99, places=5)
        self.assertAlmostEqual(np.mean(usual[32:] ** 2), 0.25**2, places=5)
