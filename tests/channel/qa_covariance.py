import numpy as np
from gnuradio import pim
from gnuradio.pim.channel import sample_covariance
from numpy.testing import assert_allclose
from scipy import special
from support import TestCase, gaussian

models = pim.covariance


class qa_covariance(TestCase):
    def test_exponential(self):
        assert_allclose(models.exponential(3, 0), np.eye(3))
        assert_allclose(models.exponential(2, 0.5j), [[1, -0.5j], [0.5j, 1]], atol=1e-15)
        assert_allclose(models.exponential(3, -0.5)[0], [1, -0.5, 0.25])

    def test_local_scattering_is_the_bessel_series(self):
        orders = np.arange(-300, 301)[:, None]
        for angle, spread in ((30, 10), (-70, 0.5), (0, 90), (45, 0)):
            terms = np.exp(1j * orders * np.radians(angle) - (orders * np.radians(spread)) ** 2 / 2)
            expected = (special.jv(orders, np.pi * np.arange(64)) * terms).sum(axis=0)
            assert_allclose(models.local_scattering(64, angle, spread)[:, 0], expected, atol=1e-10)

    def test_planar_is_the_mean_over_plane_waves(self):
        """Within 0.02; the standard error is 0.003."""
        rng = np.random.default_rng(0)
        azimuth, tilt = np.radians(rng.normal([20, -10], [15, 5], (100000, 2))).T[:, :, None]
        row, column = np.divmod(np.arange(12), 4)
        waves = np.exp(1j * np.pi * (column * np.cos(tilt) * np.sin(azimuth) + row * np.sin(tilt)))
        expected = waves.T @ waves.conj() / len(waves)
        assert_allclose(models.planar(3, 4, 20, 15, -10, 5), expected, atol=0.02)
        assert_allclose(
            models.planar(1, 9, 20, 15, 0, 0), models.local_scattering(9, 20, 15), atol=1e-9
        )

    def test_sample_covariance_is_the_mean_outer_product(self):
        for shape in ((3,), (2500, 3), (70, 33, 3), (2, 2500, 3)):
            y = gaussian(np.random.default_rng(0), *shape)
            rows = y.reshape(-1, 3)
            expected = np.einsum("im,in->mn", rows, rows.conj()) / len(rows)
            assert_allclose(sample_covariance(y), expected, atol=1e-12)
            assert_allclose(sample_covariance(y, np.complex64), expected, atol=1e-5)

    def test_bad_input(self):
        self.refuses("rho", models.exponential, 4, 1.1)
        self.refuses("antennas", models.exponential, 0, 0.5)
        self.refuses("spread", models.local_scattering, 4, 0, -1)
        self.refuses("antennas", models.planar, 100, 100, 0, 5)
