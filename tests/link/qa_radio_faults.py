"""What real radios do to a burst. Coded profiles run 10 dB over their targets."""

import numpy as np
from gnuradio import pim
from link.trials import TARGETS, bursts, heard, losses
from support import TestCase, gaussian

POWER = 0.25**2  # of a burst
LINKS = [(name, antennas, snr_db + 10) for name, (antennas, snr_db) in TARGETS.items()]
LINKS += [("4", 4, 22), ("8", 8, 24)]
LINKS += [("layered-2", 2, 15), ("layered-8", 8, 16)]


def sweep(values):
    """One of them for each packet."""
    values = iter(np.tile(values, 100))
    return lambda rng: next(values)


class qa_radio_faults(TestCase):
    def all_arrive(self, count=6, links=LINKS, **options):
        for name, antennas, snr_db in links:
            packets = count if antennas < 64 else count // 3
            with self.subTest(name):
                self.assertEqual(losses(name, antennas, snr_db, packets, **options), 0)

    def test_imbalance_leakage_phase_noise_and_drift(self):
        self.all_arrive(iq_gain=0.5, iq_phase=3, phase_noise=20, clock_offset=40, dc=0.3 - 0.1j)

    def test_the_transmitters_leakage_clipping_and_droop(self):
        for name, antennas, snr_db in LINKS:
            profile = pim.load_profile(name)
            payloads, parts = bursts(profile, [200] * 3)
            x = np.concatenate([*parts, np.zeros(50)])
            x = np.convolve(x / (abs(x) / 0.5).clip(1), [0.1, 0.8, 0.1]) + 0.05
            channel = pim.MultipathChannel(
                np.eye(antennas), profile.noise_power(snr_db), 1, frequency_offset=9e3
            )
            self.assertEqual(heard(pim.PacketReceiver(profile, antennas), channel(x)), payloads)

    def test_a_tone_as_strong_as_the_signal(self):
        places = sweep([203.3e3, -31.25e3, 62.5e3, -390e3, 5e3, 450e3])
        self.all_arrive(tone_power=POWER, tone_frequency=places)

    def test_a_faint_tone_in_short_uncoded_packets(self):
        """It is as strong as three carriers, and hardly shows. Left in, it costs one in nine."""
        options = {"tone_power": POWER / 30, "tone_frequency": lambda rng: rng.uniform(-39e4, 39e4)}
        self.assertLessEqual(losses("8", 8, 23, 100, 30, **options), 5)

    def test_every_offset_to_twelve_carriers(self):
        self.all_arrive(12, frequency_offset=sweep(np.linspace(-12, 12, 12) * 7812.5))
        self.all_arrive(frequency_offset=sweep([31250, -29e3, 33e3, 49e3, 62500, -93750]), dc=0.2)

    def test_a_known_larger_offset(self):
        options = {"links": LINKS[2:3], "frequency_offset": -300e3}
        self.all_arrive(receiver={"frequency_offset": -260e3}, **options)
        self.assertEqual(losses(*LINKS[2], 3, frequency_offset=-300e3), 3)

    def test_steps_of_gain(self):
        def step(y, rng):
            y[rng.integers(500, len(y) - 300) :] *= 10 ** (rng.choice([-8, 8]) / 20)
            return y

        self.all_arrive(spoil=step)

    def test_swapped_i_and_q_are_noticed_and_received(self):
        profile = pim.load_profile("coded-4")
        [payload], [burst] = bursts(profile, [50])
        y = pim.MultipathChannel(np.eye(4), 1e-3, 1, taps=0, frequency_offset=20e3)(burst)
        receiver = pim.PacketReceiver(profile, 4)
        with self.assertLogs("gnuradio.pim"):
            [packet] = receiver(y.imag + 1j * y.real) + receiver.flush()
            self.all_arrive(spoil=lambda y, rng: y.conj())
        self.assertEqual(packet.data, payload)
        self.assertAlmostEqual(packet.frequency_offset, 20e3, delta=100)
        self.assertRegex(receiver.notices[0], "I and Q are swapped")

    def test_more_inputs_are_never_worse_than_the_best_alone(self):
        """On the same samples, where the one input loses some. The tolerance is one packet."""

        def beside(others):
            return lambda y, rng: np.hstack([y, others(y, rng).astype(np.complex64)])

        faults = {
            "idle": lambda y, rng: 0.05 * gaussian(rng, len(y), 7),
            "dead": lambda y, rng: np.zeros((len(y), 3)),
            "stuck": lambda y, rng: np.full((len(y), 3), 0.1 - 0.7j),
            "loud": lambda y, rng: y + 2.5 * gaussian(rng, len(y), 1),
            "late": lambda y, rng: np.roll(y, rng.integers(40, 200), axis=0),
        }
        for name, snr_db in (("coded-2", 8), ("2", 22)):
            alone = losses(name, 1, snr_db, 30, 50)
            self.assertTrue(0 < alone < 20, alone)
            for fault, others in faults.items():
                with self.subTest(name, fault=fault):
                    self.assertLessEqual(losses(name, 1, snr_db, 30, 50, beside(others)), alone + 1)

    def test_an_input_that_lags_by_up_to_a_thousand_samples(self):
        def lag(y, rng):
            y = np.vstack([y, np.zeros((1000, y.shape[1]))])
            y[:, 0] = np.roll(y[:, 0], rng.integers(30, 1000))
            return y

        self.all_arrive(links=LINKS[1:], spoil=lag)
