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

    def test_doppler_gives_clarkes_autocorrelation_over_seeds(self):
        """From the first sample, for 100 periods. The standard error is 0.011."""
        channels = (pim.MultipathChannel(np.eye(64), 0, s, taps=1, doppler=1e5) for s in range(128))
        found = np.mean([(h := channel(np.ones(1000))) @ h[0].conj() for channel in channels], 0)
        assert_allclose(found / 64, special.j0(2 * np.pi * 0.1 * np.arange(1000)), atol=0.07)

    def test_doppler_gives_clarkes_autocorrelation_over_time(self):
        """Within 0.02 for 20 periods and 0.05 for 1,000. The standard error is 0.004."""
        count, doppler = 2**16, 0.047
        h = pim.MultipathChannel(np.eye(32), 0, 1, taps=1, doppler=1e6 * doppler)(np.ones(count))
        spectrum = np.mean(abs(np.fft.fft(h.T, 2 * count)) ** 2, axis=0)
        lags = np.arange(int(1000 / doppler))
        found = np.fft.ifft(spectrum)[lags] / (count - lags)
        error = abs(found - special.j0(2 * np.pi * doppler * lags))
        self.assertLess(error[: int(20 / doppler)].max(), 0.02)
        self.assertLess(error.max(), 0.05)
        outside = abs(np.fft.fftfreq(2 * count)) > 1.1 * doppler
        self.assertLess(spectrum[outside].sum() / spectrum.sum(), 1e-4)

    def test_moving_taps_keep_their_covariance_profile_mean_and_delays(self):
        """Within 0.05 over 4,000 periods: over five standard errors."""
        covariance, direct = random_covariance(2), np.array([1, 1j])
        options = {"taps": 2, "delay_spread": 2, "rician_factor": 1, "line_of_sight": direct}
        channel = pim.MultipathChannel(covariance, 0, 1, doppler=1e5, delays=[0, 1], **options)
        y = channel(np.tile([1, 0, 0], 13000)).reshape(-1, 3, 2)
        h = np.stack([y[:, :2, 0], y[:, 1:, 1]], axis=-1)
        mean = np.outer([1, 0], direct) * np.sqrt(np.trace(covariance).real / 4)
        assert_allclose(h.mean(axis=0), mean, atol=0.05)
        powers = np.exp(-np.arange(2) / 2) / (1 + np.exp(-1 / 2))
        apart = np.where(np.eye(2), 1, special.j0(2 * np.pi * 0.1))  # by a sample
        expected = np.kron(np.diag(powers), covariance * apart / 2)
        assert_allclose(np.cov(h.reshape(-1, 4).T), expected, atol=0.05)

    def test_a_tone_has_its_power_and_frequency(self):
        options = {"tone_power": [4, 0.25, 0], "tone_frequency": -3e5, "sample_rate": 2e6}
        y = pim.MultipathChannel(np.eye(3), 0, 1, frequency_offset=5e3, **options)(np.zeros(9000))
        assert_allclose(abs(y[0]), [2, 0.5, 0], atol=1e-6)
        assert_allclose(y, np.outer(np.exp(-0.3j * np.pi * np.arange(9000)), y[0]), atol=1e-5)

    def test_iq_imbalance_gives_the_textbook_image(self):
        x = np.exp(2j * np.pi * np.arange(64) / 8)
        y = pim.MultipathChannel(np.eye(2), 0, taps=0, iq_gain=[1, 0], iq_phase=[5, 0])(x)
        g, angle = 10 ** (1 / 20), np.radians(5)
        assert_allclose(y[:, 1], x, atol=1e-6)
        q = g * (x.imag * np.cos(angle) - x.real * np.sin(angle))
        assert_allclose(y[:, 0], x.real + 1j * q, atol=1e-6)
        wanted, image = abs(np.fft.fft(y[:, 0])[[8, -8]]) ** 2
        cross = 2 * g * np.cos(angle)
        self.assertAlmostEqual(image / wanted, (1 + g**2 - cross) / (1 + g**2 + cross), 6)

    def test_phase_noise_has_its_linewidth(self):
        """A Lorentzian line decorrelates as exp(-π·width·t). The standard error is under 0.01."""
        channel = pim.MultipathChannel(np.eye(2), 0, 1, taps=0, phase_noise=2e4, sample_rate=2e6)
        y, other = channel(np.ones(400_000)).T
        assert_allclose(y, other)
        assert_allclose(abs(y), 1, atol=1e-6)
        for lag in (1, 10, 30, 100):
            found = np.mean(y[lag:] * y[:-lag].conj())
            self.assertLess(abs(found - np.exp(-np.pi * 0.01 * lag)), 0.03)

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

    def test_flush_lets_the_last_sample_out(self):
        channel = pim.MultipathChannel(ONE, 0, taps=0, delays=5, clock_offset=1)
        y = np.concatenate([channel([0, 0, 1]), channel.flush()])
        assert_allclose(y[:8, 0], np.eye(8)[7], atol=1e-3)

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
            "doppler": 9e4,
            "phase_noise": 1e3,
            "tone_power": 0.5,
            "tone_frequency": 1e5,
            "iq_phase": 3,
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
        for name in ("tone_power", "tone_frequency", "iq_gain", "iq_phase", "phase_noise"):
            for value in (-1e7, 1j, np.nan, [1, 2]):
                self.refuses(name, pim.MultipathChannel, ONE, 0, **{name: value})
