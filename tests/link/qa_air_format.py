import binascii
import dataclasses
import io
import itertools
import json
import math
import zlib
from fractions import Fraction

import numpy as np
from gnuradio import pim
from gnuradio.pim.link import BUILT_IN, layout_of, on_amplitudes, transfer
from gnuradio.pim.link.fec import ldpc
from gnuradio.pim.link.format import framing
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import PAPER, TestCase

LIFTINGS = sorted(a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384)


def bits_of(data):
    return [byte >> place & 1 for byte in data for place in range(7, -1, -1)]


def whitened(payload, mark, multiple):
    bits = bits_of(payload + (zlib.crc32(payload) ^ mark).to_bytes(4, "big"))
    bits += [0] * (-len(bits) % multiple)
    whitening = [1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0]
    while len(whitening) < len(bits):
        whitening.append(whitening[-14] ^ whitening[-15])
    return np.bitwise_xor(bits, whitening)


def codewords_by_the_book(payload, code, multiple, mark=0):
    return code.encode(whitened(payload, mark, multiple * code.bits).reshape(-1, code.bits))


def first_format(payload, code):
    """The header's bits, and the amplitudes of the payload's slots."""
    fields = (4096 + len(payload) - 1).to_bytes(2, "big")
    header = bits_of(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big"))
    return header * 3, code.modulate(codewords_by_the_book(payload, code, 3))


def dealt(count, blocks):
    step = next(s for s in itertools.count(618 * count // 1000) if math.gcd(s, count) == 1)
    return [[i * step % count for i in range(block, count, blocks)] for block in range(blocks)]


def second_format(payload, code, rate, mark=0, sizes=None):
    """As `first_format`. It leaves what format 3 needs to know in `sizes`."""
    masks = (2086 * (n + 1) ** 3 % 8191 for n in range(96))
    header = [(mask & (4095 + len(payload))).bit_count() % 2 for mask in masks]
    levels = codewords_by_the_book(payload, code, 1, mark)
    count = len(code.partition)
    m, p, gray = (
        math.ceil(math.log2(count)),
        int(math.log2(count)),
        lambda level: level ^ level >> 1,
    )
    blocks = math.ceil(levels.size / (8448 // m))
    z = next(z for z in LIFTINGS if 22 * z >= m * math.ceil(levels.size / blocks))
    overhead = (1 - rate) / rate * m / p
    least = max(math.ceil(len(levels) * overhead), math.ceil(blocks * math.ceil(4 * z / p) / 32))
    slots = 3 * math.ceil((len(levels) + least) / 3)
    spare = slots - len(levels)

    endings = np.zeros(32 * spare, int)
    for own, checks in zip(dealt(levels.size, blocks), dealt(len(endings), blocks)):
        bits = [gray(levels.flat[i]) >> bit & 1 for bit in range(m) for i in own]
        parity = ldpc.encode(np.array([bits + [0] * (22 * z - len(bits))], np.uint8), 46)[0]
        for index, (bit, i) in enumerate(itertools.product(range(p), checks)):
            endings[i] += parity[index % (46 * z)] << bit
    level_of = {gray(level) % 2**p: level for level in range(count)} | {0: 0}
    parity, payload = iter(np.reshape([level_of[each] for each in endings], (-1, 32))), iter(levels)
    order = [
        next(parity if (s + 1) * spare // slots > s * spare // slots else payload)
        for s in range(slots)
    ]
    if sizes is not None:
        sizes.update(B=len(levels), J=32 * spare, distinct=46 * z * blocks // p)
        sizes.update(parity=list(level_of.values()), levels=on_carriers(np.array(order)).ravel())
    energy = np.mean(code.amplitudes[list(level_of.values())] ** 2)
    return header, code.amplitudes[np.array(order)] * np.sqrt(
        float((1 + overhead) / (1 + overhead * energy))
    )


def mark_by_the_book(q, rate):
    fraction = rate.numerator.to_bytes(2, "big") + rate.denominator.to_bytes(2, "big")
    return 0x4C415900 + (zlib.crc32(bytes(q) + fraction) & 0xFE)


def coded_stream(first, second, size):
    frame = len(second).to_bytes(2, "big") + second + bytes(size - 6 - len(second))
    blocks = math.ceil(8 * size / 8448)
    each = math.ceil(8 * size / blocks)
    z, sent = next(z for z in LIFTINGS if 22 * z >= each), []
    for bits in whitened(frame, zlib.crc32(first), blocks).reshape(each, blocks).T.tolist():
        parity = ldpc.encode(np.array([bits + [0] * (22 * z - each)], np.uint8), 46)[0]
        sent.append(itertools.cycle(bits[2 * z :] + parity.tolist()))
    return itertools.chain.from_iterable(zip(*sent))


def third_format(first, second, mark, code, rate, q, phase_rate):
    """As `first_format`, and then the phases from the header on, and the room for a second part."""
    header, x = second_format(first, code, rate, mark, sizes := {})
    levels, j, top = sizes["levels"], sizes["J"], len(q) - 1
    least = max(29, math.ceil(7 * 32 / code.partition[top]))
    run = next(y for y in itertools.count(least) if math.gcd(y, 96) == 1)
    counts = [q[level] for level in levels]
    for start in range(0, len(levels), run):
        if top in (own := list(levels[start : start + run])):
            counts[start + own.index(top)] = 0

    usual = sizes["B"] * np.dot(code.partition, q) - q[top] * math.ceil(len(levels) / run)
    beta = 1 - Fraction(len(q) * min(code.partition), 32)
    u = (1 - beta**2) * sum(q[level] for level in sizes["parity"]) / len(sizes["parity"])
    usual = int(usual) + math.floor(j * u)
    fewest = usual - 3 * max(q) * math.ceil(j / math.isqrt(min(j, sizes["distinct"])))
    size = min(phase_rate * usual // 8, 7 * fewest // 64, 32767)
    stream = coded_stream(first, second, size) if size >= 6 else itertools.repeat(0)

    psi = np.zeros(2 * 96 + len(levels))
    for cell in dealt(len(levels), 1)[0]:
        if count := counts[cell]:
            label = int("".join(str(next(stream)) for _ in range(count)), 2)
            point = next(v for v in range(2**count) if v ^ v // 2 == label)
            psi[2 * 96 + cell] = (2 * point + 1) * np.pi / 2**count
    s, m = np.indices((len(psi) // 96, 96))
    phases = psi.reshape(-1, 96) - np.pi * m**2 / 96 + np.pi * (5**0.5 - 1) * s**2
    return header, x, phases, max(size - 6, 0)


def on_carriers(slots):
    return slots.reshape(-1, 3, 32).swapaxes(1, 2).reshape(-1, 96)


def burst_by_the_book(header, x, phases=None):
    """At the usual numerology, from docs/air-format.md alone, with random phases by default."""
    carriers = np.array([*range(-51, -3), *range(4, 52)])
    pairs = [[0, 2**0.5] if bit else [2**0.5, 0] for bit in header]
    values = np.vstack([np.reshape(pairs, (2, 96)), on_carriers(x)])
    if phases is None:
        phases = 2 * np.pi * np.random.default_rng(0).random(values.shape)
    values = values * np.exp(1j * phases)

    def wave(amplitudes, times):
        return amplitudes @ np.exp(2j * np.pi * np.outer(carriers, times) / 128) * 0.25 / 96**0.5

    preamble = wave(np.exp(2j * np.pi * carriers**3 / 103), np.arange(-64, 256))
    return np.concatenate([preamble, wave(values, np.arange(-32, 128)).ravel()])


class qa_air_format(TestCase):
    def is_sent_and_received(self, profile, payload, *parts):
        theirs, ours = burst_by_the_book(*parts), pim.PacketTransmitter(profile)(payload)
        [packet] = pim.PacketReceiver(profile, 1)(theirs[:, None])
        self.assertEqual((packet.data, packet.corrected), (payload, 0))
        assert_allclose(ours[:320], theirs[:320], atol=1e-5)
        spectra = (abs(np.fft.fft(x.reshape(-1, 160)[2:, 32:])) for x in (ours, theirs))
        assert_allclose(*spectra, atol=1e-4)

    def test_the_documented_format_1(self):
        payload, code = bytes(range(100)), pim.reference.Code(PAPER.partition)
        self.is_sent_and_received(BUILT_IN["64"], payload, *first_format(payload, code))

    def test_the_documented_format_2(self):
        three = dataclasses.replace(BUILT_IN["8"], code_rate=2 / 3)
        for profile, rate, size in (
            (BUILT_IN["coded-64"], Fraction(3, 4), 2000),
            (BUILT_IN["coded-1"], Fraction(1, 2), 1),
            (three, Fraction(2, 3), 77),
        ):
            payload = np.random.default_rng(size).bytes(size)
            self.is_sent_and_received(profile, payload, *second_format(payload, profile.code, rate))

    def test_the_documented_format_3(self):
        """Each profile's own cut of a packet, any other cut, and two streams."""
        three = dataclasses.replace(
            BUILT_IN["8"], code_rate=2 / 3, phase_bits=(0, 1, 6), phase_rate=1 / 3
        )
        for profile, size in (
            (BUILT_IN["layered-fast"], 2000),
            (BUILT_IN["layered-1"], 9),
            (three, 77),
        ):
            rate, phase_rate = (
                Fraction(each).limit_denominator(1000)
                for each in (profile.code_rate, profile.phase_rate)
            )
            given = profile.code, rate, profile.phase_bits, phase_rate
            mark, transmitter = mark_by_the_book(*given[2:]), pim.PacketTransmitter(profile)
            data = np.random.default_rng(size).bytes(size)
            cut = on_amplitudes(layout_of(profile), size)
            self.assertLess(cut, size)
            for first, second, flag, extra, is_ours in (
                (data[:cut], data[cut:], mark + 1, None, True),
                (data[:-1], data[-1:], mark + 1, None, False),
                (data[:1], b"", mark, None, True),
                (data[:cut], data[cut:], 0, data[cut:], True),
            ):
                *parts, room = third_format(first, second, flag, *given)
                self.assertEqual(transmitter.extra_capacity(len(first)), room)
                theirs, payload = burst_by_the_book(*parts), first + second if flag else first
                [packet] = pim.PacketReceiver(profile, 1)(theirs[:, None])
                self.assertEqual((packet.data, packet.extra), (payload, extra))
                if is_ours:
                    assert_allclose(transmitter(payload, extra=extra), theirs, atol=1e-5)

    def test_any_two_headers_of_format_2_differ_in_33_pairs(self):
        code = framing.header_code(2, 96)
        headers = np.array([framing.header_bits(code, length) for length in range(1, 4097)])
        self.assertEqual((headers[1:] != headers[0]).sum(axis=1).min(), 33)

    def test_peaks(self):
        for name, profile in BUILT_IN.items():
            transmitter, rng = pim.PacketTransmitter(profile), np.random.default_rng(0)
            payloads = [bytes(4096), b"\xff" * 4096, *(rng.bytes(n) for n in (1, 50, 4096, 4096))]
            power = abs(np.concatenate(list(map(transmitter, payloads)))) ** 2
            self.assertLess(power.max(), 1)
            symbols = power.reshape(-1, profile.symbol_length)
            most = 10 ** (1.15 if profile.phase_bits else 0.95)
            self.assertGreaterEqual((symbols.max(1) / symbols.mean(1) < most).mean(), 0.99, name)

    @given(st.binary(min_size=1, max_size=300), st.integers(0, 10**6))
    def test_framing_returns_what_it_took_and_sees_a_flipped_bit(self, payload, place):
        bits = framing.payload_bits(payload, 8 * len(payload) + 40)
        self.assertEqual(framing.payload_from(bits, len(payload)), payload)
        bits[place % (len(bits) - 8)] ^= 1
        self.assertIsNone(framing.payload_from(bits, len(payload)))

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
            version = 1 + bool(profile.code_rate) + bool(profile.phase_bits)
            self.assertEqual(json.loads(path.read_text())["version"], version)
        path.write_text(
            '{"format": "gr-pim profile", "version": 1, "partition": [8, 8, 8, 8], "amplitudes": '
            '[0, 1, 2, 3], "fft_length": 128, "codewords": 3, "cyclic_prefix": 32, '
            '"interleaved": true, "sample_rate": 1e6}'
        )
        self.assertEqual(pim.load_profile(path), BUILT_IN["64"])
        self.assertEqual(BUILT_IN["64"].bit_rate, 1.05e6)
        self.refuses("20mhz", pim.load_profile, "3")
        self.refuses("cyclic_prefix", pim.Profile, PAPER, cyclic_prefix=15)
        self.refuses("code_rate", pim.Profile, PAPER, code_rate=0.9)
        self.refuses("room for", pim.Profile, PAPER, codewords=4)
        self.refuses("room for 32 to 114", pim.Profile, pim.Code((2, 2)))

    def test_bad_packets(self):
        transmitter = pim.PacketTransmitter(BUILT_IN["4"])
        for payload, words in (
            (b"", "1 to 4096"),
            (bytes(4097), "split"),
            ("text", "bytes"),
            (np.ones(3), "uint8"),
        ):
            self.refuses(words, transmitter, payload)
