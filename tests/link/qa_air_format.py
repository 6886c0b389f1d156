import binascii
import io
import zlib

import numpy as np
from gnuradio import pim
from gnuradio.pim.link import BUILT_IN, framing, transfer
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase


def bits_of(data):
    return [byte >> place & 1 for byte in data for place in range(7, -1, -1)]


def burst_by_the_book(payload):
    """Profile 64 from docs/air-format.md alone, with phases of its own choosing."""
    carriers = np.array([*range(-51, -3), *range(4, 52)])
    fields = (4096 + len(payload) - 1).to_bytes(2, "big")
    header = bits_of(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big"))
    pairs = [[0, 2**0.5] if header[pair % 32] else [2**0.5, 0] for pair in range(96)]
    bits = bits_of(payload + zlib.crc32(payload).to_bytes(4, "big"))
    bits += [0] * (-len(bits) % (3 * 56))
    whitening = [1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0]
    while len(whitening) < len(bits):
        whitening.append(whitening[-14] ^ whitening[-15])
    code = pim.reference.Code((8, 8, 8, 8))
    x = code.modulate(code.encode(np.reshape(np.bitwise_xor(bits, whitening), (-1, 56))))
    values = np.vstack(
        [np.reshape(pairs, (2, 96)), x.reshape(-1, 3, 32).swapaxes(1, 2).reshape(-1, 96)]
    )
    values = values * np.exp(2j * np.pi * np.random.default_rng(0).random(values.shape))

    def wave(amplitudes, times):
        return amplitudes @ np.exp(2j * np.pi * np.outer(carriers, times) / 128) * 0.25 / 96**0.5

    preamble = wave(np.exp(2j * np.pi * carriers**3 / 103), np.arange(-64, 256))
    return np.concatenate([preamble, wave(values, np.arange(-32, 128)).ravel()])


class qa_air_format(TestCase):
    def test_the_documented_format_is_what_is_sent_and_received(self):
        profile, payload = BUILT_IN["64"], bytes(range(100))
        theirs, ours = burst_by_the_book(payload), pim.PacketTransmitter(profile)(payload)
        self.assertEqual(
            [p.data for p in pim.PacketReceiver(profile, 1)(theirs[:, None])], [payload]
        )
        assert_allclose(ours[:320], theirs[:320], atol=1e-5)
        spectra = (abs(np.fft.fft(x.reshape(-1, 160)[2:, 32:])) for x in (ours, theirs))
        assert_allclose(*spectra, atol=1e-4)

    def test_peaks(self):
        for name, profile in BUILT_IN.items():
            transmitter, rng = pim.PacketTransmitter(profile), np.random.default_rng(0)
            payloads = [bytes(4096), b"\xff" * 4096, *(rng.bytes(n) for n in (1, 50, 4096, 4096))]
            power = abs(np.concatenate(list(map(transmitter, payloads)))) ** 2
            self.assertLess(power.max(), 1)
            symbols = power.reshape(-1, profile.symbol_length)
            self.assertGreaterEqual(
                (symbols.max(1) / symbols.mean(1) < 10**0.95).mean(), 0.99, name
            )

    @given(st.binary(min_size=1, max_size=300), st.integers(0, 10**6))
    def test_framing_returns_what_it_took_and_sees_a_flipped_bit(self, payload, place):
        bits, header = (
            framing.payload_bits(payload, 8 * len(payload) + 40),
            framing.header_bits(len(payload)),
        )
        self.assertEqual(framing.payload_from(bits, framing.length_from(header)), payload)
        bits[place % (len(bits) - 8)] ^= 1
        header[place % 32] ^= 1
        self.assertIsNone(framing.payload_from(bits, len(payload)))
        self.assertIsNone(framing.length_from(header))

    @given(
        st.binary(max_size=60), st.lists(st.integers(0, 99), max_size=30), st.binary(max_size=30)
    )
    def test_any_pieces_in_any_order_leave_exactly_their_gaps(self, data, order, stranger):
        packets, out = list(transfer.split_file(io.BytesIO(data), 7)), io.BytesIO()
        assembler, arrived = transfer.Assembler(out), [0, *(i % len(packets) for i in order)]
        for packet in (*(packets[i] for i in arrived), stranger):
            assembler.add(packet)
        self.assertEqual(assembler.finish(), len(set(arrived)) == len(packets))
        missing = [i for first, last in assembler.gaps() for i in range(first, last + 1)]
        self.assertEqual(missing, [i for i in range(len(data)) if i // 7 not in arrived])
        assert_array_equal(
            list(out.getvalue()), [b * (i not in missing) for i, b in enumerate(data)]
        )
        self.assertEqual(assembler.foreign, 1)

    def test_profiles(self):
        path = self.folder / "p.json"
        for profile in BUILT_IN.values():
            pim.save_profile(path, profile)
            self.assertEqual(pim.load_profile(path), profile)
        path.write_text(
            '{"format": "gr-pim profile", "version": 1, "partition": [8, 8, 8, 8], "amplitudes": '
            '[0, 1, 2, 3], "fft_length": 128, "codewords": 3, "cyclic_prefix": 32, '
            '"interleaved": true, "sample_rate": 1e6}'
        )
        self.assertEqual(pim.load_profile(path), BUILT_IN["64"])
        self.assertEqual(BUILT_IN["64"].bit_rate, 1.05e6)
        self.refuses("20mhz", pim.load_profile, "3")
        self.refuses("cyclic_prefix", pim.Profile, PAPER, cyclic_prefix=15)
        self.refuses("room for", pim.Profile, PAPER, codewords=4)

    def test_bad_packets(self):
        transmitter = pim.PacketTransmitter(BUILT_IN["4"])
        for payload, words in (
            (b"", "1 to 4096"),
            (bytes(4097), "split"),
            ("text", "bytes"),
            (np.ones(3), "uint8"),
        ):
            self.refuses(words, transmitter, payload)
