"""Every SNR that is learnt blindly is within 1 dB of the truth, or comes with a warning."""

import itertools
import warnings

import numpy as np
from gnuradio import pim
from support import PAPER, TestCase, gaussian, random_levels

SPARSE, LIFTED = pim.Code((63, 1)), pim.Code((8, 8), (1, 3))


def receive(code, antennas, snr_db, fading, count=512, signal=1, noise=1, different=None):
    """Signal and noise powers may differ between antennas, and have the SNR in all together."""
    rng, root = (
        np.random.default_rng(2),
        np.linalg.cholesky(pim.covariance.exponential(antennas, 0.7)),
    )
    h = gaussian(rng, count, code.length, antennas) @ root.T
    if fading == "Rician":
        h = 1 + 0.4 * h
    elif fading == "static":
        h = np.fft.fft(gaussian(rng, 1, 6, antennas), code.length, axis=1)
    h = h * np.sqrt(signal)
    h /= np.sqrt(np.mean(abs(h) ** 2))
    z = gaussian(rng, count, code.length, antennas) * np.sqrt(noise / np.mean(noise))
    levels = np.resize(random_levels(code, different or count), (count, code.length))
    return h * code.modulate(levels)[..., None] + z * 10 ** (-snr_db / 20)


def snr_of(statistics):
    covariance, noise = statistics
    return 10 * np.log10(covariance.diagonal().real.mean() / np.mean(noise))


def told(read):
    """What it reads, or None if it warns that this cannot be told."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        value = read()
    return None if any("cannot be told" in str(each.message) for each in caught) else value


def reports(code, y):
    adaptive = pim.AdaptiveDetector(code, y.shape[-1])
    adaptive.learn(y)
    yield told(lambda: adaptive.snr_db)
    yield told(lambda: snr_of(adaptive.statistics))
    yield told(lambda: snr_of(pim.estimate_statistics(code, y)))


class qa_snr(TestCase):
    def check(self, code, antennas, snr_db, fading, must_tell=True, **options):
        case = code.partition, antennas, snr_db, fading
        for found in reports(code, receive(code, antennas, snr_db, fading, **options)):
            if must_tell or found is not None:
                self.assertIsNotNone(found, case)
                self.assertAlmostEqual(found, snr_db, delta=1, msg=case)

    def test_the_grid(self):
        """With empty subcarriers it must tell from 0 dB on 16 antennas, and from 15 dB on 4."""
        for code, antennas, snr_db, fading in itertools.product(
            (PAPER, SPARSE, LIFTED), (1, 4, 16), (-8, 0, 15, 40), ("Rayleigh", "static")
        ):
            must_tell = code is not LIFTED and snr_db >= {1: np.inf, 4: 15, 16: 0}[antennas]
            y, case = receive(code, antennas, snr_db, fading, 256), (code, antennas, snr_db, fading)
            found = next(reports(code, y))
            self.assertTrue(not must_tell if found is None else abs(found - snr_db) < 1, case)

    def test_a_large_array_tells_under_the_noise(self):
        for code, fading in ((PAPER, "Rayleigh"), (PAPER, "static"), (LIFTED, "Rician")):
            self.check(code, 64, -8, fading)

    def test_one_antenna_tells_at_a_high_snr(self):
        for snr_db, fading in ((25, "Rayleigh"), (40, "static")):
            self.check(PAPER, 1, snr_db, fading)

    def test_a_lowest_amplitude_above_zero_where_the_data_can_tell(self):
        for case in ((64, 15, "Rayleigh"), (4, 30, "static"), (1, 30, "static")):
            self.check(LIFTED, *case)

    def test_a_lowest_amplitude_above_zero_is_near_even_with_a_warning(self):
        for case in ((64, 25, "Rayleigh"), (2, 15, "Rayleigh"), (8, 30, "Rician")):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                found = snr_of(pim.estimate_statistics(LIFTED, receive(LIFTED, *case)))
            self.assertAlmostEqual(found, case[1], delta=1.5, msg=case)

    def test_a_lowest_amplitude_above_zero_that_hides_the_noise_is_named(self):
        y = pim.Channel(np.eye(4), 1e-4, 1)(LIFTED.modulate(random_levels(LIFTED, 256)))
        with self.assertWarnsRegex(UserWarning, "lowest amplitude is above zero"):
            pim.estimate_statistics(LIFTED, y)

    def test_antennas_with_no_signal_or_more_noise(self):
        for options in ({"signal": np.array([1, 0, 1, 0])}, {"noise": np.array([1, 4, 1, 4])}):
            self.check(PAPER, 4, 4, "Rayleigh", **options)

    def test_one_codeword_over_and_over_is_not_taken_for_gains(self):
        self.check(PAPER, 4, 30, "static", count=128, different=1)
        for code, antennas, snr_db in ((LIFTED, 16, 30), (PAPER, 4, 4)):
            self.check(code, antennas, snr_db, "Rayleigh", False, count=128, different=1)

    def test_many_codewords_do_not_make_an_approximation_pass_for_exact(self):
        y = receive(PAPER, 1, 1, "Rician", 2048)
        self.assertIsNone(told(lambda: pim.estimate_statistics(PAPER, y)))

    def test_noise_alone_and_no_noise_cannot_be_told(self):
        for snr_db in (-100, 100):
            self.assertEqual(list(reports(PAPER, receive(PAPER, 4, snr_db, "static"))), [None] * 3)
