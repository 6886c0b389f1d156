"""The receiver's kernels against their twins, on every SIMD target."""

import dataclasses
import itertools
from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.link import BUILT_IN, layout_of
from gnuradio.pim.link.fec import base_graph, ldpc
from gnuradio.pim.link.transmitter import carrier_levels
from gnuradio.pim.reference.link import (
    coherent,
    combining,
    demapping,
    fec,
    monitor,
    ofdm,
    search,
    synthesis,
)
from link.trials import trials
from numpy.testing import assert_allclose, assert_array_equal
from support import TestCase, gaussian, kernel_tests

RNG = np.random.default_rng
ODD = pim.Profile(pim.Code((5, 4, 2)), 72, 3, 17, code_rate=0.5)  # 33 carriers; radices 4, 3, 3, 2
LONG = dataclasses.replace(BUILT_IN["4"], fft_length=256, codewords=6)


def single(array):
    return np.asarray(array, np.complex64 if np.iscomplexobj(array) else np.float32)


def both_ofdms(profile):
    layout = layout_of(profile)
    codes = [code.tolist() for code in layout.header_codes.values()]
    given = profile.fft_length, profile.cyclic_prefix, 3, layout.preamble, range(-13, 14), codes
    return _native.Ofdm(*given), ofdm.Ofdm(*given)


@kernel_tests
class qa_kernels(TestCase):
    def agree(self, native, twin, *arguments, **tolerance):
        """Each of their results, and None for None."""
        with np.errstate(all="ignore"):
            expected = twin(*arguments)

        def check():
            found = native(*arguments)
            self.assertEqual(found is None, expected is None)
            pairs = (
                zip(found, expected, strict=True) if type(found) is tuple else [(found, expected)]
            )
            for ours, theirs in pairs if found is not None else ():
                assert_allclose(ours, theirs, **tolerance)

        self.on_every_target(check)
        return expected

    def test_search(self):
        for antennas in (1, 2, 3, 4, 12):
            options = {"tone_power": 0.03 * (antennas > 1), "tone_frequency": 2e5, "dc": 1}
            [(_, y, *_)] = trials(BUILT_IN["4"], antennas, 15, 1, 30, **options)
            y = np.concatenate([y, 0 * y[:900], y])
            y[900, 0] = np.nan
            kernels = _native.repetition_by_antenna, search.repetition_by_antenna
            sums = self.agree(*kernels, y, 128, 16, atol=1e-4)
            rule = single(sums), -99, 16, 12, 0.3 / antennas**0.5, 0.33
            self.assertTrue(self.agree(_native.find_peaks, search.find_peaks, *rule, atol=1e-4))

    def test_the_monitor(self):
        for antennas in (1, 2, 3, 9):
            y = single(gaussian(RNG(0), 1500, antennas) + 5)
            y[500:] += single(np.outer(2 * np.exp(0.4j * np.arange(1000)), np.ones(antennas)))
            kernels = _native.coloured_probes, monitor.coloured_probes
            self.assertEqual(self.agree(*kernels, y, 250, 6, 50), [2, 3, 4, 5])
            for threshold in np.linspace(1, 30, 30):
                self.agree(*kernels, y, 100, 4, threshold)
            energies = RNG(1).exponential(size=(41, antennas)).astype(np.float32)
            energies[7, 0] = np.nan
            self.assertTrue(self.agree(_native.find_onsets, monitor.find_onsets, energies, 1.3))
            rises = (each.prefix_residual for each in both_ofdms(ODD))
            given = y, 0.3, np.full(antennas, 5), np.linspace(1, 2, antennas)
            self.assertLess(*self.agree(*rises, *given, rtol=1e-3))

    def test_synthesis(self):
        """At a limit that some symbols meet at once, some later, and some never."""
        rng, amplitudes = RNG(0), single([0, 0.5, 2])
        for shape, scale in (((128, 32, 96, 3), 0.03), ((72, 17, 33, 3), 0.1)):
            levels = rng.integers(0, 3, (19, shape[2]), np.uint8)
            phases = single(scale * np.exp(7j * rng.random((4, shape[2]))))
            kernels = _native.Synthesis(*shape).burst, synthesis.Synthesis(*shape).burst
            lead, rotations = single(gaussian(rng, 5)), single(gaussian(rng, 19))
            limit = 4.5 * 1.42 * shape[2] * scale**2
            self.agree(*kernels, lead, levels, amplitudes, rotations, phases, limit, atol=2e-5)

    def test_timing_cfo_and_header(self):
        for profile, antennas, swapped, early in (
            (BUILT_IN["coded-4"], 4, False, 5),
            (BUILT_IN["2"], 1, True, -30),
            (ODD, 3, False, 12),
            (LONG, 9, True, 0),
        ):
            gains = [1, 0.01, 0, 1, 1, 1, 1, 1, 1][:antennas]
            [(_, y, start, offset)] = trials(profile, antennas, 15, 1, 9, dc=0.1, gains=gains)
            y, guess = (y.conj(), -offset) if swapped else (y, offset)
            native, twin = both_ofdms(profile)
            place = y, start - early, guess % 1 + 0.01 * early
            first, *sync = self.agree(
                native.synchronize, twin.synchronize, *place, rtol=2e-3, atol=1e-5
            )
            header = self.agree(native.header, twin.header, y[first:], *sync, rtol=2e-3)
            self.assertEqual(header[:3], (profile.code_rate is not None, 8, swapped))
            noise = single(gaussian(RNG(1), *y.shape))
            self.assertIsNone(self.agree(native.header, twin.header, noise, *sync))
            self.assertIsNone(self.agree(native.synchronize, twin.synchronize, 0 * noise, 0, 0))

    def test_demodulation_at_every_kind_of_length(self):
        for size, antennas in ((64, 1), (72, 2), (128, 64), (200, 7), (2048, 4), (8 * 37, 5)):
            given = size, 16, 3, np.ones(45), [0], [[0] * 22]
            native, twin = _native.Ofdm(*given), ofdm.Ofdm(*given)
            y, dc = gaussian(RNG(0), 3 * (size + 16), antennas), gaussian(RNG(1), antennas)
            y[20, 0], y[-1, -1] = np.nan, 1e5
            gains = np.linspace(1, 0, antennas) / size**0.5
            for mirrored in (False, True):
                arguments = y + dc, -11.3, dc, mirrored, gains, 50
                self.agree(native.planes, twin.planes, *arguments, atol=2e-4)
                self.agree(native.powers, twin.powers, *arguments, rtol=1e-3)
                both = native.planes_and_powers, twin.planes_and_powers
                self.agree(*both, *arguments, rtol=1e-3, atol=2e-4)

    def test_signal_and_noise_under_the_leakage_of_dc(self):
        native, twin = both_ofdms(ODD)
        sent = single(RNG(0).integers(-1, 3, (40, 33)))
        y = 30 * np.sqrt(abs(sent))[:, None] + gaussian(RNG(1), 40, 2, 33) * [[1], [3]]
        for cfo in (0, 5, -7.3):
            dc = np.fft.fft(np.exp(-2j * np.pi * cfo * np.arange(72) / 72))[layout_of(ODD).carriers]
            planes = single(np.stack([(y + 2 * dc).real, (y + 2 * dc).imag], axis=2))
            _, noise = self.agree(native.measure, twin.measure, planes, sent, cfo, rtol=2e-3)
            assert_allclose(noise, [1, 9], rtol=0.2)

    def test_combining(self):
        close = {"rtol": 1e-3, "atol": 1e-3}
        for antennas, reach in itertools.product((1, 5), (0, 3, 2**30)):
            y = gaussian(RNG(0), 12, 1, 19) * gaussian(RNG(1), antennas, 19) * 3
            y += gaussian(RNG(2), *y.shape)
            planes = single(np.stack([y.real, y.imag], axis=2))
            self.agree(_native.blind_mrc, combining.blind_mrc, planes, reach, rtol=1e-3, atol=1e-3)
            kernels = _native.blind_mrc_across, combining.blind_mrc_across
            self.agree(*kernels, planes.transpose(3, 1, 2, 0)[..., np.r_[:12, :5]], reach, **close)

    def test_the_doppler_shift(self):
        """Within a factor of 1.5 in Clarke's fading, and none on a static channel."""
        rng = RNG(0)
        for shift in (0, 0.004, 0.015, 0.05):
            angles = 2 * np.pi * shift * np.outer(np.arange(2000), np.cos(7 * rng.random(256)))
            paths = np.exp(1j * (angles + 7 * rng.random(256))).reshape(2000, 8, 32)
            powers = (abs(paths.sum(axis=2)) ** 2).mean(axis=1)
            energies = single(powers[:, None] * rng.exponential(size=(2000, 33)))
            found = self.agree(_native.doppler_shift, demapping.doppler_shift, energies, 4)
            self.assertTrue(shift / 1.5 <= found <= shift * 1.5, (shift, found))

    def test_costs(self):
        for profile, dimensions, forgetting, width in (
            (BUILT_IN["coded-2"], 1, 1, 0),
            (BUILT_IN["64"], 8, 0.5, 2),
            (ODD, 2, 0.85, 4),
        ):
            layout = layout_of(profile)
            grid, levels = layout.resource_map(200), layout.energies
            sent = np.concatenate([grid.known, levels[carrier_levels(layout, RNG(0).bytes(200))]])
            y = 4 * np.sqrt(sent) * (1 + np.arange(profile.carriers) / 50)
            energies = single((abs(y + gaussian(RNG(1), dimensions, *y.shape)) ** 2).sum(axis=0))
            energies[-2] = 0
            seen = energies, grid.known
            rest = grid.expected, levels, dimensions, width
            self.agree(
                _native.gaussian_costs, demapping.gaussian_costs, *seen, *rest, rtol=1e-3, atol=1e-3
            )
            rest = grid.priors, levels, dimensions, forgetting, width, 3
            costs, _ = self.agree(
                _native.em_costs, demapping.em_costs, *seen, *rest, rtol=0.01, atol=0.03
            )
            self.assertEqual(costs[-2:].any(axis=(1, 2)).tolist(), [False, True])

    def test_labels(self):
        for levels in (2, 3, 4, 16):
            costs, priors = RNG(0).random((2, 3, levels, 17), np.float32)
            for given in (priors, None):
                kernels = _native.label_llrs, fec.label_llrs
                llrs = self.agree(*kernels, 50 * costs**3, given, atol=1e-3)
            llrs, before = single(llrs - 1), single(llrs + 1)
            places = RNG(1).permutation(51)[:40].reshape(5, 8)
            kernels = _native.decide_labels, fec.decide_labels
            self.agree(*kernels, llrs, before, places, levels, rtol=1e-5)

    def test_the_decoder_is_exactly_its_twin(self):
        for lifting, rows, spread, holds in (
            (7, 46, 1, True),
            (52, 9, 0.45, True),
            (384, 4, 1, False),
        ):
            information = RNG(0).integers(0, 2, (2, 22 * lifting), np.uint8)
            information[:, -5:] = 0
            bits = np.hstack([information, ldpc.encode(information, rows)])
            places = RNG(1).permutation(bits.size).reshape(bits.shape)
            llrs = np.empty((1, bits.size), np.float32)
            llrs[0, places] = 2 / spread**2 * RNG(2).normal(1 - 2.0 * bits, spread)
            places[:, 22 * lifting - 5 : 22 * lifting], places[:, -3:] = ldpc.FILLER, ldpc.UNSENT
            edges = base_graph.edges(lifting)
            given = edges[edges[:, 0] < rows], lifting, places, bits.size
            self.agree(_native.Ldpc(*given).encode, fec.Ldpc(*given).encode, information, 4)
            kernels = _native.Ldpc(*given).decode, fec.Ldpc(*given).decode
            corrected, held = self.agree(*kernels, llrs, 9, rtol=0)
            self.assertEqual(held, holds)
            if holds:
                assert_array_equal(corrected[0, places[:, :99]] < 0, bits[:, :99])

    def test_the_levels_of_all_carriers(self):
        for profile, length in ((BUILT_IN["coded-2"], 1), (BUILT_IN["coded-8"], 2500), (ODD, 70)):
            layout = layout_of(profile)
            grid, found = layout.resource_map(length), []
            codewords = RNG(0).integers(0, len(layout.energies), grid.places.shape, np.uint8)
            for kernel in (_native.Ldpc, fec.Ldpc):
                with mock.patch.object(ldpc, "lib", mock.Mock(Ldpc=kernel)):
                    found.append(type(layout)(profile).resource_map(length).fec.levels(codewords))
            assert_array_equal(*found)

    def test_what_would_reach_past_an_array_is_refused(self):
        native, y, one = both_ofdms(ODD)[0], np.zeros((300, 1)), np.ones(1)
        edges, llrs = base_graph.edges(2), np.zeros((1, 16))
        for words, function, *arguments in (
            ("past the samples", native.synchronize, y, 200, 0),
            ("past the samples", native.header, y, 0, one, one),
            ("finite", native.planes, y, np.nan, one, False, one, 1),
            ("an antenna", native.synchronize, y[:, :0], 0, 0),
            ("16 carriers", _native.blind_mrc, np.zeros((1, 1, 2, 15)), 0),
            ("past the LLRs", _native.decide_labels, llrs, llrs, [[16]], 2),
            ("among the LLRs", _native.Ldpc, edges, 2, np.arange(136), 135),
            ("quasi-cyclic", _native.Ldpc, edges, 1, np.arange(68), 68),
        ):
            self.refuses(words, function, *arguments)

    def test_psk(self):
        rng = RNG(0)
        for count in (1, 5, 300):
            bits, order = rng.integers(0, 7, count, np.uint8), rng.permutation(count)
            z, signs = single(9 * gaussian(rng, count)), single(rng.uniform(-1, 1, bits.sum()))
            self.agree(_native.psk_llrs, coherent.psk_llrs, z, bits, order, 0.7, atol=2e-5)
            self.agree(_native.psk_phasors, coherent.psk_phasors, signs, bits, order, atol=1e-6)
        self.refuses("at most 6 bits", _native.psk_llrs, z, bits + 1, order, 1)
        self.refuses("name cells", _native.psk_llrs, z, bits, order - 1, 1)
        self.refuses("signs", _native.psk_phasors, signs[1:], bits, order)

    def test_matched_filter_and_correlation(self):
        rng = RNG(0)
        for shape in ((1, 1, 2, 8), (5, 3, 2, 33)):
            planes, weights = single(rng.standard_normal((2, *shape)))
            x = single(gaussian(rng, shape[0], shape[3]))
            for given in ((planes, weights, None), (planes, weights[:1], x)):
                self.agree(_native.matched_filter, coherent.matched_filter, *given, atol=1e-5)
            self.agree(_native.correlate_symbols, coherent.correlate_symbols, planes, x, atol=1e-5)

    def test_pilots(self):
        rng, tables = RNG(0), (single([0, 0.5, 2]), np.array([0, 1, 5], np.uint8))
        levels, values = rng.integers(0, 3, 200, np.uint8), single(gaussian(rng, 230))
        for spacing in (1, 3, 29, 500):
            self.agree(_native.place_cells, coherent.place_cells, levels, values, *tables, spacing)

    def test_phase_tracking(self):
        """It finds a drift and a walk within 0.1 rad, at the band's edge, from noisy products."""
        rng = RNG(0)
        for profile, symbols in ((ODD, 300), (BUILT_IN["4"], 60), (LONG, 2)):
            frequencies, times = single(layout_of(profile).carriers), np.arange(symbols) - 1.5
            turns = single([np.cumsum(rng.normal(0.3, 0.1, symbols)), 3e-4 * times])
            noisy = single(30 + 30**0.5 * gaussian(rng, symbols, len(frequencies)))
            given = noisy, frequencies, turns
            products = single(
                self.agree(_native.turn_cells, coherent.turn_cells, *given, atol=3e-3)
            )
            given = products, frequencies, 8e-4, 1.5
            found = self.agree(_native.track_phase, coherent.track_phase, *given, atol=2e-4)
            left = coherent.turn_cells(1, frequencies, found - turns)
            self.assertLess(abs(np.angle(left)).max(), 0.1)
            pilots = np.arange(0, products[1:].size, 7)
            given = products, frequencies, 8e-4, 1, pilots, single(np.full(len(frequencies), 30))
            self.agree(_native.follow_pilots, coherent.follow_pilots, *given, rtol=1e-3, atol=0.02)
