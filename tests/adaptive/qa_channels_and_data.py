"""The adaptive detector against the best of the paper's four, over codes, data and channels."""

import functools
import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np
from gnuradio import pim
from gnuradio.pim.adaptive.models.mixture import mapped_priors
from numpy.testing import assert_allclose
from support import PAPER, TestCase, gaussian

SHORT, LIFTED = pim.Code((2, 1, 1)), pim.Code((8, 8), (1, 3))
exponential = pim.covariance.exponential


def payload(kind, code, count):
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (count, code.bits))
    if kind == "text":
        letters = rng.choice(np.frombuffer(b"   eeettaaoinshrdlu", np.uint8), bits.size // 8 + 1)
        bits = np.resize(np.unpackbits(letters), bits.shape)
    elif kind == "zeros":
        bits[:] = 0
    elif kind == "archive":
        bits[np.arange(count) % 150 > 15] = 0
    elif kind == "zeros, then data":
        bits[:600] = 0
    elif kind == "three codewords":
        bits = bits[np.arange(count) % 3]
    return code.encode(bits)


def channel(kind, count, length, antennas):
    """(count or 1, K, N) responses of unit power, and their covariance."""
    rng, covariance = np.random.default_rng(2), exponential(antennas, 0.7)
    h = gaussian(rng, count, length, antennas) @ np.linalg.cholesky(covariance).T
    if kind == "Rayleigh":
        return h, covariance
    if kind == "gains":
        gains = 10 ** rng.uniform(-0.6, 0.6, length)
        gains /= gains.mean()
        return h * np.sqrt(gains)[:, None], gains[:, None, None] * covariance
    if kind == "shadowed":
        h *= 10 ** rng.normal(0, 0.2, (count, length, 1))
    elif kind == "Rician":
        h = 1 + 0.4 * h
    elif kind == "still":
        h = np.fft.fft(gaussian(rng, 1, 6, antennas), max(length, 8), axis=1)[:, :length]
    rows = (h := h / np.sqrt(np.mean(abs(h) ** 2))).reshape(-1, antennas)
    return h, rows.T @ rows.conj() / len(rows)


class Paths(NamedTuple):
    """One strong path, and a few weak ones that fade and share this much of the power."""

    weak: int
    share: float
    steady: bool = False  # the strong one
    distinct: bool = False  # each subcarrier has directions of its own

    def channel(self, count, length, antennas):
        rng = np.random.default_rng(2)
        directions = gaussian(rng, length if self.distinct else 1, self.weak + 1, antennas)
        directions *= antennas**0.5 / np.linalg.norm(directions, axis=-1, keepdims=True)
        gains = gaussian(rng, length, count, self.weak + 1)
        if self.steady:
            gains[..., 0] = 1
        gains *= np.sqrt([1 - self.share, *[self.share / self.weak] * self.weak])
        rows = (h := (gains @ directions).swapaxes(0, 1)).reshape(-1, antennas)
        return h, rows.T @ rows.conj() / len(rows)


class Echoes(NamedTuple):
    """A still channel, whose band the codeword spans."""

    taps: int
    seed: int

    def channel(self, count, length, antennas):
        h = np.fft.fft(gaussian(np.random.default_rng(self.seed), self.taps, antennas), length, 0)
        h /= np.sqrt(np.mean(abs(h) ** 2))
        return h[None], h.T @ h.conj() / length


def receive(code, antennas, snr_db, fading, data, count):
    draw = functools.partial(channel, fading) if isinstance(fading, str) else fading.channel
    h, covariance = draw(count, code.length, antennas)
    levels, noise = payload(data, code, count), 10 ** (-snr_db / 10)
    z = gaussian(np.random.default_rng(3), count, code.length, antennas)
    return levels, h * code.modulate(levels)[..., None] + noise**0.5 * z, (covariance, noise)


class qa_channels_and_data(TestCase):
    def keeps_up(self, code, antennas, snr_db, fading, data, ratio=1.15):
        """On the same draws, after 500 codewords. Two more codewords may be wrong by chance."""
        count = 500 + 16000 // code.length
        levels, y, statistics = receive(code, antennas, snr_db, fading, data, count)
        best = min(
            (pim.Detector(code, *statistics, method).detect(y[500:]) != levels[500:]).sum()
            for method in ("ml", "abque", "hsnr", "ed")
        )
        ours = (pim.AdaptiveDetector(code, antennas).detect(y) != levels)[500:].sum()
        self.assertLessEqual(ours, ratio * best + 4, (code, antennas, fading, data))

    def test_repeated_data_are_not_taken_for_gains(self):
        for data in ("zeros", "archive", "three codewords", "zeros, then data"):
            self.keeps_up(PAPER, 32, 10, "still", data)
        self.keeps_up(PAPER, 4, 14, "Rayleigh", "zeros")
        self.keeps_up(SHORT, 16, 20, "still", "archive")

    def test_repeated_data_on_a_small_array_that_resolves_the_echoes(self):
        """The gains differ by many dB, and the paper's ML whitens them away."""
        for seed in range(4):
            self.keeps_up(PAPER, 2, 25, Echoes(2, seed), "zeros")
            self.keeps_up(PAPER, 4, 25, Echoes(3, seed), "three codewords")
        self.keeps_up(PAPER, 8, 14, "still", "three codewords")

    def test_a_loud_first_subcarrier_under_random_bits(self):
        """They never put the top level there. All subcarriers come from one direction."""
        levels = payload("random", PAPER, 1500)
        noise = 0.1 * gaussian(np.random.default_rng(3), 1500, 32, 8)
        for loudest in (1.8, 2.2):
            gains = np.append(loudest, np.geomspace(1.2, 0.7, 31))
            y = (gains**0.5 * PAPER.modulate(levels))[..., None] + noise
            found = pim.AdaptiveDetector(PAPER, 8).detect(y)
            self.assertEqual((found != levels)[500:].sum(), 0, loudest)

    def does_no_harm(self, code, antennas, snr_db, fading, data):
        """Against the same detector, told nothing by the subcarriers' directions."""
        levels, y, _ = receive(code, antennas, snr_db, fading, data, 1500)
        ours = (pim.AdaptiveDetector(code, antennas).detect(y) != levels)[500:].sum()
        with mock.patch(
            "gnuradio.pim.adaptive.models.gains.gains_from_directions", return_value=None
        ):
            without = (pim.AdaptiveDetector(code, antennas).detect(y) != levels)[500:].sum()
        self.assertLessEqual(ours, without, (antennas, fading, data))

    def test_directions_that_would_fit_any_gains_are_not_believed(self):
        for antennas, taps in ((16, 12), (32, 32)):
            self.does_no_harm(PAPER, antennas, 25, Echoes(taps, 0), "zeros")

    def test_directions_are_not_believed_in_fading(self):
        self.does_no_harm(LIFTED, 8, 20, "gains", "archive")
        self.does_no_harm(PAPER, 8, 13, "gains", "archive")

    def test_subcarriers_that_are_exactly_silent(self):
        """With no noise, one that is seldom used, or dead, holds only zeros."""
        sparse = pim.Code((63, 1))
        levels = payload("archive", sparse, 2500)
        y = Echoes(2, 0).channel(1, 64, 3)[0] * sparse.modulate(levels)[..., None]
        notched = LIFTED.modulate(payload("random", LIFTED, 40)) * (np.arange(16) > 2)
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            found = pim.AdaptiveDetector(sparse, 3).detect(y)
            pim.AdaptiveDetector(LIFTED, 1).learn(notched[..., None])
        self.assertEqual((found != levels)[500:].sum(), 0)

    def test_short_codes(self):
        self.keeps_up(SHORT, 8, 10, "Rayleigh", "random")
        self.keeps_up(SHORT, 8, 22, "Rayleigh", "text")
        self.keeps_up(SHORT, 8, 6, "Rician", "three codewords")

    def test_gains_that_differ_from_draw_to_draw(self):
        for data in ("random", "zeros"):
            self.keeps_up(PAPER, 16, 5, "shadowed", data)

    def test_subcarriers_that_differ_by_12_db(self):
        self.keeps_up(PAPER, 2, 20, "gains", "random")
        self.keeps_up(PAPER, 32, 8, "gains", "text")
        self.keeps_up(SHORT, 16, 0, "gains", "random")

    def test_subcarriers_that_differ_a_little(self):
        """Against ML that is told the gains, with 2000 errors; also after the level has jumped."""
        levels, covariance = payload("random", PAPER, 7000), exponential(32, 0.7)
        gains = 10 ** np.random.default_rng(5).uniform(-0.1, 0.1, 32)
        statistics = gains[:, None, None] * covariance, 0.16
        y = pim.Channel(*statistics, seed=1)(PAPER.modulate(levels))
        ml = (pim.Detector(PAPER, *statistics).detect(y) != levels)[1500:].sum()
        for factor in (1, 1.5):
            y[:1000] *= factor
            ours = (pim.AdaptiveDetector(PAPER, 32).detect(y) != levels)[1500:].sum()
            self.assertLess(ours, 1.07 * ml, factor)

    def test_few_scatterers_on_a_large_array(self):
        for share in (0.02, 0.4):
            self.keeps_up(PAPER, 64, 35, Paths(12, share), "random")

    def test_more_scatterers_than_a_subcarrier_has_modes(self):
        for weak, share in ((2, 0.01), (8, 0.2)):
            self.keeps_up(SHORT, 32, 30, Paths(weak, share, distinct=True), "random")

    def test_energy_alone_is_not_preferred_under_the_noise(self):
        self.keeps_up(pim.Code((12, 4)), 4, -3, Paths(2, 0.01), "random")
        self.keeps_up(PAPER, 32, -3, Paths(2, 0.01), "text")

    def test_weak_modes_are_not_taken_to_be_as_steady_as_the_strong_one(self):
        for antennas, weak, share in ((8, 1, 0.02), (64, 3, 0.004), (64, 12, 0.02)):
            self.keeps_up(PAPER, antennas, 35, Paths(weak, share, True, True), "random")
        self.keeps_up(PAPER, 8, 15, Paths(3, 0.1, True, True), "random")

    def test_a_line_of_sight_under_the_noise(self):
        for antennas, snr_db in ((8, 0), (16, -5), (64, -10)):
            self.keeps_up(PAPER, antennas, snr_db, Paths(6, 0.004, steady=True), "random")

    def test_a_steady_mode_is_trusted(self):
        self.keeps_up(PAPER, 16, 3, "Rician", "random", ratio=0.8)

    def test_shares_of_random_bits_are_those_of_the_mapped_codewords(self):
        for code in (SHORT, pim.Code((3, 2, 2)), pim.Code((1, 1))):
            bits = np.arange(2**code.bits)[:, None] >> np.arange(code.bits) & 1
            counted = np.eye(len(code.partition))[code.encode(bits)].mean(axis=0).T
            assert_allclose(mapped_priors(code), counted, atol=3e-3)
