import numpy as np
from gnuradio import pim
from numpy.testing import assert_allclose
from support import PAPER, TestCase, covariances, random_covariance, random_levels


class qa_channel(TestCase):
    def test_covariance(self):
        """Each entry within five standard errors."""
        count, x = 20000, np.array([0, 1, 2j])
        for name, covariance in covariances(5, 3).items():
            y = pim.Channel(covariance, 0.5, 1)(np.tile(x, (count, 1)))
            expected = abs(x[:, None, None]) ** 2 * covariance + 0.5 * np.eye(5)
            found = np.einsum("bkm,bkn->kmn", y, y.conj(), dtype=complex) / count
            power = np.diagonal(expected, axis1=1, axis2=2).real
            error = np.sqrt(power[:, :, None] * power[:, None, :] / count)
            self.assertLess((abs(found - expected) / error).max(), 5, name)

    def test_interference_adds_its_covariance_and_leaves_the_other_draws(self):
        """Its covariance, and no correlation with the rest, within five standard errors."""
        count, C = 5000, random_covariance(5)
        x = np.tile([0, 1, 2j], (count, 1))
        rest = pim.Channel(C, 0.5, 1)(x)
        for Q in (random_covariance(5, 1), covariances(5, 3)["per subcarrier"]):
            channel = pim.Channel(C, 0.5, 1, interference=Q)
            y = np.concatenate([channel(x[:7]), channel(x[7:])])
            twin = pim.reference.Channel(C, 0.5, 1, interference=Q)
            assert_allclose(y[:20], twin(x[:20]), atol=1e-4)
            for other, expected in ((y - rest, Q), (rest, 0)):
                found = np.einsum("bkm,bkn->kmn", y - rest, other.conj(), dtype=complex) / count
                ours, theirs = (np.mean(abs(each) ** 2, axis=0) for each in (y - rest, other))
                error = np.sqrt(ours[:, :, None] * theirs[:, None, :] / count)
                self.assertLess((abs(found - expected) / error).max(), 5)

    def test_snr_and_linearity(self):
        """The SNR within 0.05 dB; its standard error is under 0.015 dB."""
        x = PAPER.modulate(random_levels(PAPER, 8000))
        for covariance in (3 * np.eye(8), covariances(8, 32)["Toeplitz per subcarrier"]):
            noise = pim.noise_power(PAPER, covariance, 7)
            signal, z = pim.Channel(covariance, 0, 1)(x), pim.Channel(covariance, noise, 1)(0 * x)
            snr = np.mean(abs(signal) ** 2, dtype=float) / np.mean(abs(z) ** 2, dtype=float)
            self.assertAlmostEqual(10 * np.log10(snr), 7, delta=0.05)
            assert_allclose(pim.Channel(covariance, noise, 1)(x), signal + z, atol=1e-4)

    def test_noise_power_takes_an_array_of_snrs(self):
        found = pim.noise_power(PAPER, 2 * np.eye(3), [[0, 10], [20, -10]])
        assert_allclose(found, [[2, 0.2], [0.02, 20]])
        self.assertIs(type(pim.noise_power(PAPER, np.eye(3), np.float32(10))), float)
        for bad in ([0, np.nan], [1j], "5", [300]):
            self.refuses("snr_db", pim.noise_power, PAPER, np.eye(3), bad)

    def test_full_correlation_gives_equal_antennas(self):
        y = pim.Channel(pim.covariance.exponential(9, 1), 0, 1)(np.ones((5, 4)))
        assert_allclose(y, np.repeat(y[..., :1], 9, axis=-1), atol=1e-6)

    def test_rician_moments(self):
        """Within 0.03; the standard errors are under 0.006."""
        covariance, direct = pim.covariance.exponential(4, 0.5), pim.covariance.steering(4, 30)
        h = pim.Channel(covariance, 0, 1, rician_factor=3, line_of_sight=direct)(
            np.ones((2000, 32))
        )
        h = h.reshape(-1, 4).astype(complex)
        assert_allclose(h.mean(axis=0), np.sqrt(3 / 4) * 1j ** np.arange(4), atol=0.03)
        assert_allclose(
            h.T @ h.conj() / len(h), pim.covariance.rician(covariance, 3, direct), atol=0.03
        )
        assert_allclose(np.mean(abs(h) ** 4, axis=0), (2 + 4 * 3 + 3**2) / (1 + 3) ** 2, atol=0.03)

    def test_measured_positions_are_held_in_order_and_give_their_covariance(self):
        responses = np.array([[[1, 1j]], [[2, 0]]], np.complex64)
        channel, kept = pim.MeasuredChannel(responses, 0, hold=2), responses.copy()
        responses[:] = 0
        assert_allclose(channel(np.full((5, 1), 3)), 3 * kept[[0, 0, 1, 1, 0]])
        assert_allclose(channel.covariance, [[2.5, -0.5j], [0.5j, 0.5]])

    def default_line_of_sight(self, covariance):
        """Its outer product."""
        return 2 * pim.covariance.rician(covariance, 1) - covariance

    def test_a_tie_for_the_strongest_mode_leaves_each_antenna_its_power(self):
        exponential = pim.covariance.exponential
        for covariance in (
            np.eye(2),
            np.eye(64),
            exponential(16, 1e-14),
            np.diag([1, 1.001]),
            np.diag(np.linspace(1, 2, 64)),
            np.eye(32) + 1e-3 * random_covariance(32),
            np.kron(np.eye(2), exponential(8, 0.7)),
            np.kron(np.diag([1, 1.05, 0]), exponential(8, 0.7j)),
        ):
            powers = self.default_line_of_sight(covariance).diagonal()
            assert_allclose(powers, covariance.diagonal(), atol=1e-9)
        assert_allclose(self.default_line_of_sight(np.eye(8)), 1)
        pair = np.kron(np.eye(2), exponential(4, 0.9j))
        assert_allclose(self.default_line_of_sight(pair)[:, 0], 1j ** np.arange(8), atol=1e-9)

    def test_a_meaningful_strongest_mode_is_the_line_of_sight(self):
        models = pim.covariance
        for covariance in (
            *(models.exponential(n, rho) for n in (1, 2, 64, 256) for rho in (0.01, 0.7j, 1)),
            models.local_scattering(64, 30, 10),
            models.planar(8, 8, 20, 10),
            random_covariance(8),
        ):
            mode = np.linalg.eigh(covariance)[1][:, -1]
            expected = np.outer(mode, mode.conj()) * covariance.trace()
            assert_allclose(self.default_line_of_sight(covariance), expected, atol=1e-6)

    def test_bad_input(self):
        self.refuses("noise_power", pim.Channel, np.eye(2), -1)
        self.refuses("seed", pim.Channel, np.eye(2), 1, -1)
        self.refuses("rician_factor", pim.Channel, np.eye(2), 1, rician_factor=-1)
        self.refuses("3 subcarriers", pim.Channel([np.eye(2)] * 3, 1), np.ones((1, 4)))
