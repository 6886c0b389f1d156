import copy
import dataclasses
import pickle
import sys
from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.adaptive import Modes
from gnuradio.pim.link import BUILT_IN, Burst, Noise, layout_of
from gnuradio.pim.link.decoding import decoder
from gnuradio.pim.link.decoding.list_decoding import runners_up
from gnuradio.pim.link.decoding.uncoded import UncodedPayload
from gnuradio.pim.link.demod import coherence
from gnuradio.pim.link.demod.carriers import Carriers
from gnuradio.pim.link.demod.combining import combine
from gnuradio.pim.link.demod.costs import em_costs
from gnuradio.pim.link.format import framing
from gnuradio.pim.link.sync.acquisition import Acquisition
from gnuradio.pim.link.sync.burst import Header, Sync
from gnuradio.pim.reference import solvers
from hypothesis import given, settings
from hypothesis import strategies as st
from link.trials import bursts, heard, losses, trials
from numpy.testing import assert_allclose
from support import PAPER, TestCase, gaussian

FOUR = pim.load_profile("4")


def told_header(version, size, noise, snr):
    return Header(version, size, False, noise * snr, Noise.of(noise), snr, snr)


def losses_when_told(name, antennas, snr_db, count, size):
    """Of the packets of `losses`, given their timing, frequency offset and length."""
    profile, lost = pim.load_profile(name), 0
    layout = layout_of(profile)
    told, ones = decoder.Decoder(Acquisition(layout), None, 64), np.ones(antennas, np.float32)
    noise = ones * profile.noise_power(snr_db) * profile.fft_length
    header = told_header(layout.version, size, noise, 10 ** (snr_db / 10))
    for payload, y, start, offset in trials(profile, antennas, snr_db, count, size):
        sync = Sync(start - 12, offset, 0j * ones, ones)
        samples = y[sync.start :][: layout.burst_length(size)]
        with np.errstate(all="ignore"):
            decoded = told.decode(Burst(sync, header, 0, samples=samples)).decoded
        lost += (decoded and decoded.data) != payload
    return lost


def on_array(samples, antennas=4, snr_db=25, **options):
    noise = FOUR.noise_power(snr_db)
    return pim.MultipathChannel(np.eye(antennas), noise, 1, **{"taps": 0, **options})(samples)


class qa_receiver(TestCase):
    def test_every_profile_and_length_with_no_padding(self):
        odd = pim.Profile(pim.Code((6, 5)), 72, 3, 17, interleaved=False)
        three = dataclasses.replace(BUILT_IN["8"], code_rate=5 / 6)
        for profile in (*BUILT_IN.values(), odd, dataclasses.replace(odd, code_rate=1 / 3), three):
            payloads, parts = bursts(profile, (1, 4096, 77, 1))
            packets = pim.PacketReceiver(profile, 1)(np.concatenate(parts)[:, None])
            self.assertEqual([packet.data for packet in packets], payloads)
            starts = np.cumsum([0, *map(len, parts[:-1])])
            assert_allclose([packet.position for packet in packets], starts, atol=1)

    @settings(max_examples=25)
    @given(st.lists(st.integers(0, 9000), max_size=12))
    def test_cuts_change_nothing(self, cuts):
        payloads, parts = bursts(FOUR, (30, 1, 200, 9))
        y = on_array(np.concatenate([np.zeros(77), *parts]), snr_db=12, frequency_offset=3e3)
        receiver = pim.PacketReceiver(FOUR, 4)
        packets = [packet for piece in np.split(y, sorted(cuts)) for packet in receiver(piece)]
        self.assertEqual(packets, pim.PacketReceiver(FOUR, 4)(y))
        self.assertEqual([packet.data for packet in packets], payloads)

    def test_reports(self):
        """SNR within 1 dB and offset within 1% of a carrier: over four standard errors each."""
        [payload], [burst] = bursts(FOUR, [500])
        for scale, offset in ((1, -15600), (1e-6, 15600), (3e4, 3906), (1, 31000)):
            y = on_array(np.append(np.zeros(1234), burst), 8, 12, frequency_offset=offset, dc=3)
            [packet] = pim.PacketReceiver(FOUR, 8)(y * scale)
            self.assertEqual((packet.data, packet.repaired), (payload, False))
            self.assertAlmostEqual(packet.snr_db, 12, delta=1)
            self.assertAlmostEqual(packet.frequency_offset, offset, delta=78)
            self.assertAlmostEqual(packet.position, 1234, delta=1)
            self.assertGreater(packet.reliability, 10)

    def test_synchronising_costs_under_half_a_decibel(self):
        """On the same packets and channels, 0.5 dB more SNR outweighs being told."""
        for name, antennas, snr_db, size in (
            ("4", 4, 6, 100),
            ("64", 64, -1.5, 30),
            ("coded-1", 1, 6, 100),
            ("coded-2", 2, 2, 20),
            ("coded-64", 64, -5, 30),
        ):
            with self.subTest(name):
                told = losses_when_told(name, antennas, snr_db, 40, size)
                self.assertGreater(told, 5)
                self.assertLessEqual(losses(name, antennas, snr_db + 0.5, 40, size), told)

    def test_a_profile_takes_an_array_of_snrs(self):
        self.assertEqual((BUILT_IN["4"].noise_power([0, 10]) * 120).round(9).tolist(), [10, 1])

    def test_threads_change_nothing(self):
        payloads, parts = bursts(BUILT_IN["coded-4"], (2000, 1, 1500, 9) * 5)
        y = on_array(np.concatenate([*parts, np.zeros(99)]), snr_db=6, taps=8)
        one, three = (pim.PacketReceiver(BUILT_IN["coded-4"], 4, threads=n) for n in (1, 3))
        packets = [packet for piece in np.array_split(y, 3) for packet in three(piece)]
        self.assertEqual(packets, one(y))
        self.assertEqual([packet.data for packet in packets], payloads)

    def test_a_bad_minute_takes_little_work_and_ends_when_the_snr_rises(self):
        """The good packets are weak and on a moving channel, so no quick attempt decodes them."""
        profile, found = BUILT_IN["coded-8"], []
        payloads, parts = bursts(profile, [1000] * 4)
        x = np.concatenate([*parts, np.zeros(99)])
        bad, good = (
            pim.MultipathChannel(np.eye(8), profile.noise_power(snr_db), 1, doppler=400)(x)
            for snr_db in (-1, 7)
        )
        # The same SNR again, with payloads that are not their headers' own.
        wrong = good.copy()
        for first in range(0, len(x) - 99, len(parts[0])):
            wrong[first + 700 : first + len(parts[0])] = wrong[first + 700 : first + len(parts[0])][
                ::-1
            ]
        y = np.concatenate([*[bad] * 15, good, *[wrong] * 7, good, good])
        for threads in (1, 3):
            receiver = pim.PacketReceiver(profile, 8, threads=threads)
            with mock.patch.object(decoder, "restored", wraps=decoder.restored) as slow:
                found.append(receiver(y))
            self.assertLess(slow.call_count, 60)
        self.assertEqual(found[0], found[1])
        self.assertEqual([packet.data for packet in found[0]], payloads * 2)

    def test_a_copy_goes_on_in_the_middle_of_a_burst(self):
        payloads, parts = bursts(FOUR, (30, 300))
        y, receiver = on_array(np.concatenate(parts)), pim.PacketReceiver(FOUR, 4, threads=2)
        self.assertEqual(heard(receiver, y[:4000]), payloads[:1])
        twins = pickle.loads(pickle.dumps(receiver)), copy.copy(receiver), copy.deepcopy(receiver)
        for twin in (*twins, receiver):
            self.assertEqual(heard(twin, y[4000:]), payloads[1:])
            self.assertRegex(repr(twin), "4 antennas.*2 arrived")

    def test_a_forked_receiver_has_threads_of_its_own_and_keeps_no_input(self):
        script = """if True:
            import os, weakref, numpy as np
            from gnuradio import pim
            profile = pim.load_profile("coded-8")
            y = np.outer(pim.PacketTransmitter(profile)(bytes(1000)), np.ones(8, np.float32))
            receiver = pim.PacketReceiver(profile, 8, threads=2)
            receiver(y)
            if os.fork():
                os.wait()
            else:
                pieces = [y.copy() for _ in range(9)]
                held, found = list(map(weakref.ref, pieces)), sum(map(receiver, pieces), [])
                del pieces
                print(len(found), sum(each() is not None for each in held) <= 1)
        """
        self.assertEqual(self.command(sys.executable, "-c", script).stdout, "9 True\n")

    def test_other_signals_give_no_packet_and_leave_the_receiver_working(self):
        rng, count = np.random.default_rng(0), 80_000
        qpsk = np.fft.ifft(1j ** rng.integers(0, 4, (count // 160, 128)))
        qpsk[1::10] = qpsk[::10]  # with a preamble of its own
        foreign = np.concatenate([qpsk[:, -32:], qpsk], axis=1).ravel()
        tone, other = np.exp(0.3j * np.arange(count)), bursts(BUILT_IN["20mhz"], [99] * 5)[1]
        signals = [np.zeros(count), np.ones(count), tone, foreign, np.concatenate(other)]
        streams = [x[:, None] * np.ones(4) for x in signals] + list(map(on_array, signals))
        streams += [np.full((999, 4), value) for value in (np.nan, np.inf, 1e38, 1e-42)]
        payloads, [burst] = bursts(FOUR, [40])
        receiver = pim.PacketReceiver(FOUR, 4)
        for stream in streams:
            self.assertEqual(heard(receiver, stream, on_array(burst)), payloads)
        self.assertEqual(receiver.lost, 0)

    def test_the_next_packet_decodes_after_a_drop(self):
        payloads, parts = bursts(FOUR, (4096, 5))
        for keep, resume in (
            (100, 9000),
            (500, 60000),
            (700, 63100),
            (3000, 3001 + 77),
            (5000, None),
        ):
            rest = parts[0][resume:] if resume else []
            y = on_array(np.concatenate([parts[0][:keep], rest, parts[1]]))
            self.assertEqual(heard(pim.PacketReceiver(FOUR, 4), y), payloads[1:], keep)

    def test_a_nan_and_a_dead_antenna_cost_nothing(self):
        payloads, parts = bursts(FOUR, (300, 300))
        y = on_array(np.concatenate([*parts, np.zeros(20)]), taps=4, gains=[1, 0, 30, 1j])
        y[2000, 0] = np.nan
        self.assertEqual(heard(pim.PacketReceiver(FOUR, 4), y), payloads)

    @given(
        st.integers(0, 5000),
        st.integers(1, 3000),
        st.sampled_from([0, 1e-25, 1e3, 1e9, 1e15, 1e30, np.inf]),
        st.sampled_from([slice(1), slice(None)]),
    )
    def test_any_damage_to_one_packet_spares_the_next(self, first, length, factor, antennas):
        payloads, parts = bursts(FOUR, (300, 20))
        y = on_array(np.concatenate(parts))
        with np.errstate(all="ignore"):
            y[: len(parts[0])][first : first + length, antennas] *= factor
        for covariance in (None, np.eye(4)):
            found = heard(pim.PacketReceiver(FOUR, 4, covariance), y)
            self.assertIn(found, (payloads, payloads[1:]))

    def test_a_moving_channel(self):
        self.assertEqual(losses("64", 64, 10, 4, size=2000, doppler=30), 0)

    def test_memory_is_bounded(self):
        receiver, y = (
            pim.PacketReceiver(FOUR, 4),
            on_array(np.concatenate(bursts(FOUR, [900] * 4)[1])),
        )
        sizes = [(receiver(y), receiver._chain._finder._backlog._memory.size)[1] for _ in range(30)]
        self.assertEqual((receiver.good, sizes[-1]), (120, sizes[4]))

    def test_runners_up_come_in_order(self):
        partition = (2, 2)
        costs = np.random.default_rng(0).random((3, 4, 2))
        codebook = np.array(list(solvers.all_codewords(partition)), np.uint8)
        levels, margins = map(np.array, zip(*(solvers.exhaustive(c, codebook) for c in costs)))
        each = costs[:, np.arange(4), codebook].sum(axis=-1)
        expected = np.sort(np.add.outer(np.add.outer(each[0], each[1]), each[2]), axis=None)
        found = []
        for rows, changed in runners_up(costs.transpose(2, 0, 1), levels, margins, 40):
            trial = levels.copy()
            trial[rows] = changed
            found.append(np.take_along_axis(costs, trial[..., None], axis=2).sum())
        assert_allclose(found, expected[1:41])

    def test_the_list_cuts_packet_errors_fivefold(self):
        """The paper's channel at 5 dB, 16 codewords a packet; some 150 of 400 fail without it."""
        covariance, rng = pim.covariance.exponential(64, 0.7), np.random.default_rng(0)
        layout = layout_of(dataclasses.replace(BUILT_IN["64"], codewords=1))
        noise, ones = pim.noise_power(PAPER, covariance, 5), np.ones(64, np.float32)
        channel, errors = pim.Channel(covariance / noise, 1, 1), {0: 0, 64: 0}
        values, vectors = np.linalg.eigh(covariance / noise)
        known, grid = Modes(ones, vectors + 0j, values), layout.resource_map(108)
        static = coherence.static(grid)
        for _ in range(400):
            payload = rng.bytes(108)
            x = PAPER.modulate(framing.payload_levels(PAPER, payload, 16))
            y = channel(np.concatenate([grid.known**0.5, x])).swapaxes(1, 2)
            carriers = Carriers.of(y, 64)
            costs = em_costs(layout, grid, combine(layout, carriers, static), static)
            for size in errors:
                attempt = UncodedPayload(layout, 108, size)
                decoded = attempt.decode(costs) or attempt.search([costs], carriers, known)
                self.assertIn(decoded and decoded.data, (None, payload))
                errors[size] += decoded is None
        self.assertGreater(errors[0], 100)
        self.assertLessEqual(5 * errors[64], errors[0])

    def test_bad_input(self):
        self.refuses("load_profile", pim.PacketReceiver, "4", 4)
        self.refuses("does not fit 4", pim.PacketReceiver, FOUR, 4, np.eye(3))
        self.refuses(
            "4 antennas", pim.PacketReceiver(FOUR, 4), gaussian(np.random.default_rng(0), 9)
        )
        self.refuses("limit", pim.PacketReceiver, FOUR, 1024)
