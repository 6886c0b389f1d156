import re

import numpy as np
from gnuradio import pim
from gnuradio.pim.analysis import Outcome, Survey, diagnose
from link.trials import bursts
from scipy import signal
from support import TestCase, gaussian

NOISE = 0.01 * gaussian(np.random.default_rng(0), 100_000, 4)


def recorded(name="coded-4", antennas=4, snr_db=16, seed=1, size=500, gap=700, **options):
    profile = pim.load_profile(name)
    parts = [np.pad(burst, (gap, 0)) for burst in bursts(profile, [size] * 8, seed)[1]]
    options = {"frequency_offset": 4e3, "sample_rate": profile.sample_rate, **options}
    covariance, noise = pim.covariance.exponential(antennas, 0.7), profile.noise_power(snr_db)
    return pim.MultipathChannel(covariance, noise, seed, **options)(
        np.pad(np.hstack(parts), (0, 1500))
    )


def diagnosis(y, name="coded-4", sent=0):
    profile, y = pim.load_profile(name), np.ascontiguousarray(y, np.complex64)
    survey = Survey(y.shape[1], profile.sample_rate)
    receiver, decoded = pim.PacketReceiver(profile, y.shape[1], list_size=0), 0
    for piece in np.array_split(y, len(y) // 30_000 + 1):
        lost = receiver.lost
        decoded += len(receiver(piece))
        survey.add(piece, receiver.lost > lost)
    survey.finish()
    decoded += len(receiver.flush())
    missed = max(sent - decoded - receiver.lost, 0)
    outcome = Outcome(decoded, receiver.lost, receiver.notices, missed)
    return diagnose(survey, profile, 0, outcome, True)


def unplugged(y):
    return np.where(np.arange(4) == 1, 0.03 * gaussian(np.random.default_rng(1), *y.shape), y)


def with_dropped_samples(y):
    return y[np.arange(len(y)) % (len(y) // 4) // 100 != 50]


def with_missed_packets(y):
    return y * (np.arange(len(y)) // (len(y) // 8) % 3 == 0)[:, None]


def source(y, db, seed=2, band=None, when=True):
    """Noise with its own multipath channel, that much stronger than a burst while it is on."""
    noise = gaussian(np.random.default_rng(seed), len(y))
    if band:
        noise = np.fft.ifft(
            np.fft.fft(noise) * (abs(np.fft.fftfreq(len(y), 1e-6) - band[0]) < band[1] / 2)
        )
    noise *= 0.25 * 10 ** (db / 20) / noise.std() * when
    return pim.MultipathChannel(np.eye(y.shape[1]), 0, 97 + seed)(noise)


def jammed(y):
    return y + source(y, 0, when=np.arange(len(y)) > 900)


def with_bursts_of_noise(y):
    return y + source(y, 20, when=np.arange(len(y)) % 9000 > 8300)


def with_impulses(y):
    return y + source(y, 35, when=np.arange(len(y)) % 1000 == 999)


def with_another_transmitter(y):
    return y + np.roll(recorded(seed=5, frequency_offset=-9e3), 2500, axis=0)


def with_nan(y):
    y[5000, 2] = np.nan
    return y


# The words by which each cause is known.
WORDS = {
    "swapped": "I and Q are swapped",
    "broken": "NaN",
    "clipping": "clipping",
    "tone": "A tone",
    "quantisation": "too weak for the converters",
    "stuck": "never change",
    "dead": "dead, or in a deep fade",
    "late": "late by",
    "echoes": "Echoes",
    "snr": "SNR is too low",
    "interference": "There is interference",
    "pulsed": "comes in bursts",
    "impulses": "Impulses",
    "overlap": "Bursts overlap",
    "unknown": "could not be found",
}
# A cause, the channel's options that bring it about, and what is then done to the samples.
FAULTS = (
    ("swapped", {}, np.conj),
    ("broken", {}, with_nan),
    ("clipping", {"gains": 12, "bits": 12}, None),
    ("tone", {"tone_power": 0.06, "tone_frequency": 123e3}, None),
    ("quantisation", {"gains": 0.012, "bits": 8, "snr_db": 30}, None),
    ("stuck", {"gains": [1, 0, 0, 1], "dc": 0.01}, None),
    ("dead", {}, unplugged),
    ("late", {"delays": [0, 0, 200, 0]}, None),
    ("echoes", {"taps": 64, "delay_spread": 30}, None),
    ("snr", {"snr_db": -1}, None),
    ("unknown", {}, with_dropped_samples),
    ("unknown", {}, with_missed_packets),
    ("unknown", {"doppler": 6000, "snr_db": 30}, None),
    ("interference", {}, jammed),
    ("pulsed", {}, with_bursts_of_noise),
    ("impulses", {}, with_impulses),
    ("overlap", {}, with_another_transmitter),
)


def faulty(options, change, **more):
    y = recorded(**options, **more)
    return change(y) if change else y


def causes(sentences):
    return [next((c for c, words in WORDS.items() if words in s), s) for s in sentences]


class qa_causes(TestCase):
    def test_each_cause_gives_its_own_sentence_and_no_other(self):
        for cause, options, change in FAULTS:
            with self.subTest(cause, **options):
                self.assertEqual(causes(diagnosis(faulty(options, change), sent=8)), [cause])

    def test_so_it_does_in_the_quiet_end_of_a_long_stream(self):
        sound = recorded(gains=1.5, size=2000, gap=27_000)  # 2^19 samples and more
        for cause, options, change in FAULTS:
            with self.subTest(cause, **options):
                y = np.vstack([sound, faulty(options, change)])
                self.assertEqual(causes(diagnosis(y, sent=16)), [cause])

    def test_a_harmless_fault_does_not_stand_for_the_reason_of_a_loss(self):
        for change, cause in ((np.conj, "swapped"), (unplugged, "dead")):
            y = change(with_dropped_samples(recorded()))
            self.assertEqual(causes(diagnosis(y, sent=8)), [cause, "unknown"])

    def test_dead_inputs_explain_a_loss_if_the_others_are_too_few(self):
        y = recorded(snr_db=7)
        y[len(y) // 2 :, 1:] = 0
        self.assertLess(len(pim.PacketReceiver(pim.load_profile("coded-4"), 4)(y)), 6)
        self.assertEqual(causes(diagnosis(y, sent=8)), ["stuck"])
        self.assertEqual(causes(diagnosis(recorded(snr_db=-1) * [1, 1, 1, 0])), ["stuck", "snr"])


class qa_diagnosis(TestCase):
    def test_too_low_an_snr_names_a_profile_that_needs_less(self):
        """A named profile then gets every packet through, unless it is the last resort."""
        for name, antennas, snr_db, advice in (
            ("64", 8, 10, "coded-8"),
            ("64", 64, -2, "coded-64"),
            ("layered-8", 8, 3, "coded-4"),
            ("coded-4", 4, -1, "coded-2"),
            ("coded-2", 2, -1, None),
        ):
            [sentence] = diagnosis(recorded(name, antennas, snr_db), name)
            named = re.findall(r"^The SNR is too low.* --profile (\S+),", sentence)
            self.assertEqual(named, [advice] * bool(advice), sentence)
            if advice not in (None, "coded-2"):
                self.assertEqual(diagnosis(recorded(advice, antennas, snr_db), advice, 8), [])

    def says(self, y, *sentences, name="coded-4"):
        """Those, and nothing else."""
        found = diagnosis(y, name)
        self.assertEqual(len(found), len(sentences), found)
        for text, words in zip(found, sentences):
            self.assertRegex(text, words)

    def test_a_wrong_setting_is_the_only_finding(self):
        """Misread samples can give a header by chance, and a mirrored one too."""
        profile, survey = pim.load_profile("coded-4"), Survey(2, 1e6)
        survey.add(recorded().reshape(-1, 2))
        survey.finish()
        [found] = diagnose(survey, profile, 0, Outcome(0, 1, ["I and Q are swapped"]), True)
        self.assertIn("give --antennas 4", found)

    def test_a_sound_link_has_no_fault(self):
        radio = {
            "dc": 0.05,
            "iq_gain": 0.5,
            "iq_phase": 3,
            "phase_noise": 20,
            "bits": 12,
            "gains": 0.4,
        }
        for name, antennas, snr_db in (
            ("coded-1", 1, 30),
            ("4", 4, 15),
            ("coded-64", 64, -3),
            ("coded-20mhz", 8, 10),
        ):
            for seed, options in enumerate(({}, {"doppler": 100, "gap": 0}, radio)):
                with self.subTest(name, seed=seed):
                    self.says(recorded(name, antennas, snr_db, seed, **options), name=name)
        self.says(
            np.tile(pim.PacketTransmitter(pim.load_profile("2"))(b"a"), 50)[:, None], name="2"
        )
        self.says(recorded(gains=0.1, bits=8))
        self.says(recorded("4", 4, 22, 21, 1500, taps=24, delay_spread=8), name="4")  # no tones

    def test_no_signal(self):
        self.says(0 * NOISE, "no signal: every sample is zero")
        self.says(NOISE[:0], "no samples")
        self.says(NOISE + 0.1, "no signal, only noise at -40 dBFS")
        self.says(NOISE * (1 + 9 * (np.arange(len(NOISE)) // 3000 % 2))[:, None], "not white noise")
        self.says(recorded(snr_db=-2), r"SNR of -[23]\.\d dB on 4 antennas, but the payloads fail")

    def test_an_interferer_is_described_though_the_bursts_are_long_and_leave_no_gaps(self):
        """An excerpt then has as few as one preamble to measure under."""
        for name, antennas, size, db in (
            ("coded-2", 2, 1000, 6),
            ("coded-4", 4, 500, 12),
            ("8", 8, 2000, 12),
        ):
            y = recorded(name, antennas, 25, size=size, gap=0)[:70_000]
            other = source(y, db)
            [found] = [each for each in diagnosis(y + other, name) if "ends before" not in each]
            words = (
                r"There is interference at (\S+) dBFS, over the whole band, from 1 direction. If"
            )
            self.assertRegex(found, words)
            truth = 10 * np.log10(other.var())
            tolerance = 1.5 if antennas > 2 else 2.5  # two leave the noise only one direction
            self.assertAlmostEqual(int(re.match(words, found)[1]), truth, delta=tolerance)

    def test_a_stream_that_ends_within_its_only_burst(self):
        self.says(recorded()[:3000], "ends before its burst")

    def test_many_dead_inputs_show_in_a_weak_array(self):
        y = recorded("coded-64", 64, -2, size=100)
        y[len(y) // 2 :, 16:] = 0.29 * gaussian(np.random.default_rng(0), (len(y) + 1) // 2, 48)
        self.says(y, "Inputs 16, 17, .* dead, .* in part of the stream", name="coded-64")

    def test_distortion_makes_no_echoes(self):
        """Even where the packets arrive, so that it is not the reason of any loss."""
        self.says(recorded(snr_db=40, size=100, gains=0.012, bits=8), "too weak for the converters")
        y = recorded(snr_db=40, size=100)
        self.says(y / np.sqrt(1 + abs(y / 0.05) ** 2))

    def test_with_one_antenna_the_gaps_tell_fast_movement_from_noise(self):
        y = recorded("coded-1", 1, 19, 7, doppler=3000)
        self.says(y, "could not be found", name="coded-1")

    def test_clipping(self):
        self.says(recorded(gains=[0.5, 0.5, 3, 0.5], bits=12), "Input 2 is clipping")
        y = recorded()
        self.says(y / (abs(y) / 0.3).clip(1), "Inputs 0, 1, 2, 3 are clipping")

    def test_dead_and_late_inputs(self):
        y = recorded()
        self.says(y * [1, 1, 0, 1], "Input 2 is dead")
        for gain, words in ((3, "only noise[.]"), (300, r"only noise, 2\d dB over")):
            y[:, 1] = gain * NOISE[: len(y), 0]
            self.says(y, f"Input 1 is dead.*{words}")
        for delay in (50, 128, 1000):
            self.says(recorded(delays=[0, 0, delay, 0]), f"Input 2 is late by {delay} samples")

    def test_tones(self):
        self.says(recorded(tone_power=0.06, tone_frequency=123e3), "tone at 123 kHz")
        self.says(recorded("4", tone_power=0.002, tone_frequency=-223e3), "at -223 kHz", name="4")
        self.says(NOISE + np.exp(0.7j * np.arange(len(NOISE)))[:, None], "111 kHz", "No burst")

    def test_echoes(self):
        """The first has exp(-32/30), less what is past 64 taps: a quarter."""
        self.says(recorded(taps=64, delay_spread=30), r"Echoes past the prefix .* 2\d%")
        y = recorded(antennas=1, taps=0, snr_db=30)
        self.says(y + 0.7 * np.roll(y, 50, axis=0), r"Echoes past .* 3\d%")

    def test_the_wrong_rate_or_frequency(self):
        y = recorded()
        for up, down, rate in ((2, 1, "2M"), (12, 5, "2.4M"), (128, 125, "1.024M"), (10, 1, "10M")):
            self.says(signal.resample_poly(y, up, down), f"sample rate is wrong.*-rate {rate};")
        self.says(y[::2], "sample rate seems too low")
        self.says(recorded(frequency_offset=200e3), "--frequency-offset 200k")

    def test_the_wrong_profile_antennas_or_format(self):
        y = recorded()
        for name in ("coded-8", "4", "coded-20mhz"):
            self.says(y, "decode with --profile coded-4[.]", name=name)
        self.says(recorded("8", 8), "--profile 8[.]", name="64")
        for antennas in (1, 2, 8):
            self.says(y[: len(y) // 2 * 2].reshape(-1, antennas), "--antennas 4")
        self.says((y.view("f4") * 8000).astype("i2").view("c8"), "--format")
        self.says(y.conj(), "I and Q are swapped")
