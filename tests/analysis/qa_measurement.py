import tracemalloc

import numpy as np
from gnuradio import pim
from gnuradio.pim.analysis import Measurement, Survey
from gnuradio.pim.analysis.errors import ErrorCount
from gnuradio.pim.analysis.thinning import Thinned
from gnuradio.pim.link import known_payloads
from numpy.testing import assert_allclose
from support import PAPER, TestCase, gaussian, transmit

PROFILE = pim.load_profile("coded-8")


def known_bursts(count, size=300):
    return list(map(pim.PacketTransmitter(PROFILE), known_payloads(PROFILE.code, size, count)))


def measured(y):
    measurement = Measurement(PROFILE, y.shape[1], None, 0, 0)
    measurement.add(y)
    measurement.add(None)
    return measurement


def channel(antennas, snr_db, seed=1, **options):
    covariance = pim.covariance.exponential(antennas, 0.7)
    return pim.MultipathChannel(covariance, PROFILE.noise_power(snr_db), seed, **options)


class qa_measurement(TestCase):
    def test_rates_agree_with_a_simulation_of_the_true_channel_and_of_the_measured_one(self):
        """Within 12%, of which the counts' own spread is some 3%. Lost packets count too."""
        x, methods = np.hstack([*known_bursts(60), np.zeros(99)]), ["ml", "abque", "ed"]
        for antennas, snr_db, lost in ((8, 9, 0), (8, -1, 60), (32, 2, 0)):
            measurement = measured(7 * channel(antennas, snr_db, frequency_offset=9e3)(x))
            self.assertEqual((measurement.found, measurement.lost), (60, lost))
            ours = {row.method: row.ser for row in measurement.errors.results()}
            self.assertEqual(ours["ml"], ours["viterbi"])

            layout, pulse = measurement.layout, np.eye(128)[0]
            true = np.fft.fft(channel(antennas, 200)(pulse), axis=0)[layout.carriers][layout.slots]
            true_snr_db = snr_db + 10 * np.log10(np.mean(abs(true) ** 2))
            found_snr_db = 10 * np.log10(np.trace(measurement.errors.covariance()).real / antennas)
            self.assertAlmostEqual(found_snr_db, true_snr_db, delta=0.25)
            self.assertAlmostEqual(measurement.snr_db(), true_snr_db, delta=0.25)
            for responses in (true, measurement.channels()):
                rows = pim.simulate(
                    PAPER, true_snr_db, responses=responses, methods=methods, errors=3000
                )
                assert_allclose([ours[m] for m in methods], [row.ser for row in rows], rtol=0.12)

    def test_missed_packets_are_those_that_were_on_the_air(self):
        parts = [np.pad(burst, (0, 200)) for burst in known_bursts(20)]
        silenced = [part * (i not in (0, 7, 8, 19)) for i, part in enumerate(parts)]
        for x, found, gaps in (
            (silenced, 16, (4, True, 0)),
            (parts[3:15], 12, (0, True, 8)),
            (parts[:5] + parts[9:], 16, (4, True, 0)),
            (silenced * 2, 32, (8, True, 0)),
        ):
            measurement = measured(channel(4, 20)(np.hstack(x)))
            self.assertEqual((measurement.found, measurement.gaps()), (found, gaps))

    def test_the_snr_is_within_half_a_decibel(self):
        x = np.pad(np.hstack(known_bursts(3)), 500)
        for snr_db in (-8, 10, 40):
            self.assertAlmostEqual(
                measured(channel(64, snr_db, taps=0)(x)).snr_db(), snr_db, delta=0.5
            )

    def test_channels_are_those_of_the_test_packets_after_any_traffic(self):
        profile = pim.load_profile("coded-20mhz")
        payloads = [bytes(9)] * 29 + list(known_payloads(profile.code, 200, 1))
        x = np.pad(np.hstack(list(map(pim.PacketTransmitter(profile), payloads))), 3000)
        measurement = Measurement(profile, 32, None, 0, 0)  # which keeps 27 soundings
        measurement.add(pim.MultipathChannel(np.eye(32), profile.noise_power(20), 1, taps=1)(x))
        measurement.add(None)
        self.assertEqual((measurement.found, measurement.channels().shape), (30, (37, 32, 32)))

    def test_intervals_widen_when_bursts_differ(self):
        covariance, widths = np.eye(8), []
        sent, _, y = transmit(PAPER, covariance, 10, 2000)
        spoilt = y / np.sqrt(0.1)
        spoilt[:200] = gaussian(np.random.default_rng(0), 200, 32, 8)
        for order in (np.arange(2000), np.random.default_rng(0).permutation(2000)):
            count = ErrorCount(PAPER, 8, covariance)
            for burst in np.split(order, 20):
                count.add(spoilt[burst], sent[burst])
            row = count.results()[0]
            widths.append(row.ser_high - row.ser_low)
        self.assertGreater(widths[0], 5 * widths[1])

    def test_memory_does_not_grow(self):
        y, sizes = channel(32, 10)(np.hstack(known_bursts(16, 2000))), []
        measurement, survey = Measurement(PROFILE, 32, None, 0, 0), Survey(32, 1e6)
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        for _ in range(3):
            tracemalloc.reset_peak()
            for piece in 2 * np.array_split(y, 20):
                measurement.add(piece)
                survey.add(piece)
            sizes.append(tracemalloc.get_traced_memory()[1])
        self.assertLess(sizes[2] - sizes[1], y.nbytes / 20)

    def test_what_is_kept_of_many_bursts_is_few_and_even(self):
        kept = Thinned(10)
        for number in range(1000):
            kept.add(number)
        self.assertEqual(kept.items, list(range(0, 1000, 128)))

    def test_the_survey_keeps_few_excerpts_but_of_every_part_and_of_every_sign(self):
        noise = gaussian(np.random.default_rng(0), 2**15, 2).astype(np.complex64)
        faults = {
            31: (noise.view("f4").clip(-1, 1).view("c8"), False),
            62: (noise / 2 + np.exp(1j * np.arange(2**15))[:, None] / 2, False),
            93: (noise * [1, 0.1], False),
            110: (noise / 2, True),
        }
        survey = Survey(2, 1e6)
        for i in range(150):
            survey.add(*faults.get(i, (noise, False)))
        kept = np.array([each.start // 2**15 for each in survey.excerpts()])
        self.assertLessEqual(set(faults), set(kept))
        self.assertLess(len(kept), 30)
        self.assertLess(np.diff([0, *kept, 150]).max(), 150 / 8)

    def test_the_survey_shows_power_by_time_and_frequency(self):
        y = gaussian(np.random.default_rng(0), 700_000, 2).astype(np.complex64)
        y[600_000:] += 3 * np.exp(2j * np.pi * np.arange(100_000) / 8)[:, None]
        survey = Survey(2, 1e6)
        for piece in np.array_split(y, 7):
            survey.add(piece)
        survey.finish()
        (times, powers), (frequencies, levels) = survey.timeline(), survey.spectrum()
        assert_allclose([powers[times < 0.599].mean(), powers[times > 0.601].mean()], [1, 10], 0.02)
        self.assertEqual(frequencies[levels.argmax()], 125e3)
        self.assertAlmostEqual(np.median(levels), 1, delta=0.05)
