import numpy as np
from gnuradio import pim
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special
from support import TestCase, gaussian, random_covariance

RNG = np.random.default_rng
ONE = np.eye(1)


class qa_multipath(TestCase):
    def test_taps_have_the_covariance_and_the_delay_profile(self):
        """Within 0.08 over 2,000 draws: over five standard errors."""
        covariance, impulse = random_covariance(3), [1, 0, 0, 0]
        channels = (
            pim.MultipathChannel(covariance, 0, seed, taps=3, delay_spread=2)
            for seed in range(2000)
        )
        h = np.array([channel(impulse) for channel in channels])
        powers = np.append(np.exp(-np.arange(3) / 2), 0)
        expected = (powers / powers.sum())[:, None, None] * covariance
        assert_allclose(np.einsum("spm,spn->pmn", h, h.conj()) / len(h), expected, atol=0.08)

    def test_doppler_gives_clarkes_autocorrelation(self):
        """Within 0.05 over 4,096 paths: over three standard errors."""
        channels = (pim.MultipathChannel(np.eye(256), 0, s, taps=1, doppler=2e3) for s in range(16))
        h = np.hstack([channel(np.ones(500)) for channel in channels])
        expected = special.j0(2 * np.pi * 2e-3 * np.arange(500))
        assert_allclose(h @ h[0].conj() / h.shape[1], expected, atol=0.05)

    def test_offsets_delays_gains_and_dc_on_a_tone(self):
        options = {"gains": [2, 1j], "delays": [0, 2.5], "dc": [0.1, -1j], "taps": 0}
        channel = pim.MultipathChannel(
            np.eye(2), 0, frequency_offset=1e4, clock_offset=500, **options
        )
        y = channel(np.exp(2j * np.arange(6000)))
        self.assertEqual(len(y), 6003 - 12)
        times = np.arange(len(y))[:, None]
        tone = np.exp(2j * (times - 12 - [0, 2.5]) / 1.0005 + 2j * np.pi * 0.01 * times)
        assert_allclose(y[50:], (tone * [2, 1j] + [0.1, -1j])[50:], atol=0.01)

    def test_noise_and_quantisation(self):
        y = pim.MultipathChannel(np.eye(2), [0.5, 2], 1, taps=0)(np.zeros(40000))
        assert_allclose(np.mean(abs(y) ** 2, axis=0), [0.5, 2], rtol=0.025)  # five standard errors
        y = pim.MultipathChannel(ONE, 0, taps=0, bits=2)([-3, -0.3 + 0.6j, 0.1, 9j])
        assert_allclose(y[:, 0], np.array([-3 + 1j, -1 + 3j, 1 + 1j, 1 + 3j]) / 4)

    def test_measured_responses_are_replayed(self):
        responses = np.fft.fftshift(np.fft.fft([[1, 2], [0.5j, 0], [0, -1]], 50, axis=0), axes=0)
        y = pim.MultipathChannel(None, 0, responses=responses)(np.eye(50)[0])
        assert_allclose(
            np.fft.fftshift(np.fft.fft(np.roll(y, -12, 0), axis=0), 0), responses, atol=1e-5
        )

    @settings(max_examples=20)
    @given(st.lists(st.integers(0, 300), max_size=8))
    def test_cuts_change_nothing(self, cuts):
        options = {
            "doppler": 99,
            "clock_offset": -9000,
            "frequency_offset": 7e3,
            "delays": [0, 1.5],
        }
        whole, cut = (pim.MultipathChannel(np.eye(2), 0.1, 1, **options) for _ in range(2))
        x = gaussian(RNG(0), 300)
        assert_allclose(
            np.concatenate(list(map(cut, np.split(x, sorted(cuts))))), whole(x), atol=1e-5
        )

    def test_bad_input(self):
        self.refuses("covariance or measured", pim.MultipathChannel, None, 0)
        self.refuses("gains.*2 antennas", pim.MultipathChannel, np.eye(2), 0, gains=[1, 2, 3])
        self.refuses("delays", pim.MultipathChannel, ONE, 0, delays=-1)
        self.refuses("doppler", pim.MultipathChannel, None, 0, responses=np.ones((4, 2)), doppler=1)
