import numpy as np
from gnuradio import pim
from gnuradio.pim.channel.tdl import TABLES
from numpy.testing import assert_allclose
from scipy import special
from support import TestCase, gaussian, random_covariance

RATE = 30.72e6
BAND = np.linspace(-0.4, 0.4, 33)  # in cycles a sample
WIDE = {"rms_delay_spread": 300e-9, "sample_rate": RATE}


def phasors(delays):
    return np.exp(-2j * np.pi * np.outer(BAND, delays))


def response(channel, latency=12):
    """(frequencies, N) over `BAND`."""
    h = np.concatenate([channel([1]), channel.flush()])
    return phasors(np.arange(len(h)) - latency) @ h


def paths(letter):
    """The delays and powers of a table, with any line of sight last."""
    delays, decibels, direct = TABLES[letter]
    powers = 10 ** (np.array([*decibels, -np.inf if direct is None else direct]) / 10)
    return np.array([*delays, 0]), powers / powers.sum()


class qa_delay_profiles(TestCase):
    def test_the_tables_have_the_standards_spreads_and_rician_factors(self):
        """The mean delays and the spreads are those of Sionna 2.2.0's tables."""
        for letter, count, mean, spread, factor_db in (
            ("A", 23, 0.8877433, 1.00006, -np.inf),
            ("B", 23, 0.7694176, 0.99999, -np.inf),
            ("C", 24, 0.7288552, 1.00000, -np.inf),
            ("D", 13, 0.1694748, 0.99372, 13.3),
            ("E", 14, 0.1829017, 1.00024, 22),
        ):
            delays, powers = paths(letter)
            self.assertEqual(len(delays) - 1, count)
            self.assertAlmostEqual(powers @ delays, mean, 6)
            self.assertAlmostEqual(np.sqrt(powers @ (delays - mean) ** 2), spread, 4)
            self.assertAlmostEqual(powers[-1] / powers[0], 10 ** (factor_db / 10))

    def test_frequency_correlation_is_the_transform_of_the_profile(self):
        """Within 0.08 over 3,840 draws: five standard errors."""
        for letter in TABLES:
            delays, powers = paths(letter)
            channels = (
                pim.MultipathChannel(np.eye(64), 0, s, tdl=letter, **WIDE) for s in range(60)
            )
            h, each = np.hstack(list(map(response, channels))), phasors(delays * 300e-9 * RATE)
            assert_allclose(h @ h.conj().T / 3840, each * powers @ each.conj().T, atol=0.08)

    def test_own_paths_lie_at_their_delays(self):
        late = {"path_delays": [3e-6], "path_powers_db": [-7]}
        [gain] = pim.MultipathChannel([[1]], 0, 1, taps=1)([1])
        y = pim.MultipathChannel([[1]], 0, 1, **late)(np.eye(6)[0])
        assert_allclose(y[:, 0], gain * np.eye(6)[3])
        between = pim.MultipathChannel([[1]], 0, 1, sample_rate=0.8e6, delays=1.5, **late)
        assert_allclose(response(between, 24), gain * phasors([3.9]), rtol=0.01)

    def test_moving_paths_keep_their_powers_covariance_and_steady_part(self):
        """Within 0.05 over 12,000 draws: over five standard errors."""
        covariance, direct = random_covariance(2), np.array([1, 1j])
        own = {"path_delays": [2e-6, 0], "path_powers_db": [20, 20 - 10 * np.log10(3)]}
        steady = {"rician_factor": 1, "line_of_sight": direct}
        channel = pim.MultipathChannel(covariance, 0, 1, doppler=1e5, **own, **steady)
        h = channel(np.tile([1, 0, 0], 26000)).reshape(-1, 3, 2)
        mean = np.outer([1, 0, 0], direct) * np.sqrt(np.trace(covariance).real / 4)
        assert_allclose(h.mean(axis=0), mean, atol=0.05)
        for tap, power in enumerate([1 / 4, 0, 3 / 4]):
            assert_allclose(np.cov(h[:, tap].T), power * covariance / 2, atol=0.05)

    def test_the_line_of_sight_has_its_power_at_every_antenna_and_its_doppler_shift(self):
        """Over 2,000 periods, in which the standard errors are under 0.006."""
        times, covariance = np.arange(40_000), pim.covariance.exponential(8, 0.7)
        for letter in "DE":
            options = {"tdl": letter, "rms_delay_spread": 30e-9, "doppler": 5e4}
            h = pim.MultipathChannel(covariance, 0, 1, **options)(np.ones(len(times)))
            turning, share = np.exp(2j * np.pi * 0.7 * 0.05 * times)[:, None], paths(letter)[1][-1]
            assert_allclose(np.mean(h / turning, axis=0), np.sqrt(share), atol=0.03)
            rest = (h - np.sqrt(share) * turning)[50:]
            assert_allclose(np.cov(rest.T), (1 - share) * covariance, atol=0.015)
            for lag in (4, 8, 12):
                found = np.mean(rest[lag:] * rest[:-lag].conj()) / (1 - share)
                self.assertLess(abs(found - special.j0(2 * np.pi * 0.05 * lag)), 0.05)

    def test_cuts_change_nothing(self):
        options = {"tdl": "tdl-d", "doppler": 2e6, "delays": [0, 1.5], **WIDE}
        whole, cut = (pim.MultipathChannel(np.eye(2), 0.1, 1, **options) for _ in range(2))
        x = gaussian(np.random.default_rng(0), 900)
        pieces = list(map(cut, np.split(x, [1, 215, 216, 700])))
        assert_allclose(np.concatenate(pieces), whole(x), atol=1e-5)

    def test_responses_keep_late_echoes_and_arrivals_before_the_strongest(self):
        frequencies = np.arange(-256, 256) / 512
        for gains, latency in (([1, 0.5, 0.1], 12), ([0.4, 1, 0.1], 32)):
            h = np.exp(-2j * np.pi * np.outer(frequencies, [0, 20, 250])) @ gains
            channel = pim.MultipathChannel(None, 0, responses=h[:, None])
            delays = np.array([0, 20, 250]) - 20 * np.argmax(gains)
            assert_allclose(response(channel, latency)[:, 0], phasors(delays) @ gains, atol=1e-5)

    def test_bad_input(self):
        tdl = {"tdl": "D", "rms_delay_spread": 1e-7}
        own = {"path_delays": [0, 1e-6], "path_powers_db": [0, -3]}
        for message, options in (
            ("choose from A, B", {**tdl, "tdl": "F"}),
            ("needs its rms_delay_spread", {"tdl": "C"}),
            ("scales a tdl", {"rms_delay_spread": 1e-7}),
            ("give it in seconds", {**tdl, "rms_delay_spread": 300}),
            ("rms_delay_spread", {**tdl, "rms_delay_spread": -1e-7}),
            ("own line of sight", {**tdl, "rician_factor": 2}),
            ("one delay profile", {**tdl, **own}),
            ("one delay profile", {**tdl, "taps": 0}),
            ("one delay profile", {**own, "delay_spread": 1}),
            ("give both", {"path_delays": [0]}),
            ("2 delays and 1 power", {**own, "path_powers_db": 0}),
            ("give it in seconds", {**own, "path_delays": [0, 3]}),
            ("path_delays", {**own, "path_delays": [0, -1e-6]}),
            ("path_delays", {"path_delays": [], "path_powers_db": []}),
            ("path_powers_db", {**own, "path_powers_db": [0, np.nan]}),
            ("path_powers_db", {**own, "path_powers_db": [0, 1j]}),
        ):
            self.refuses(message, pim.MultipathChannel, [[1]], 0, **options)
        self.refuses("own echoes", pim.MultipathChannel, None, 0, responses=np.ones((4, 1)), **tdl)
