import json

import numpy as np
from cli.commands import CommandCase
from gnuradio import pim
from numpy.testing import assert_allclose, assert_array_equal

QUIET = "--antennas", "4", "--snr", "200"


def power(samples):
    return np.mean(abs(samples) ** 2)


class qa_mixing(CommandCase):
    def raw(self, name, length, amplitude=0.25):
        """A recording whose every sample has this amplitude."""
        turns = np.random.default_rng(ord(name)).random(length)
        samples = (amplitude * np.exp(2j * np.pi * turns)).astype(np.complex64)
        samples.tofile(self.folder / name)
        return samples

    def heard(self, *arguments, antennas=4):
        self.report = self.gr_pim("channel", *arguments, "-o", "rx").stdout
        return np.fromfile(self.folder / "rx.sigmf-data", np.complex64).reshape(-1, antennas)

    def test_one_recording_gets_the_multipath_channel_of_its_seed(self):
        x = self.raw("a", 3000)
        options = "--antennas 4 --seed 7 --frequency-offset 9k --clock-offset 40 --phase-noise 20"
        faults = {"frequency_offset": 9e3, "clock_offset": 40, "phase_noise": 20}
        noise, covariance = (
            pim.load_profile("64").noise_power(10),
            pim.covariance.exponential(4, 0.7),
        )
        channel = pim.MultipathChannel(covariance, noise, 7, **faults)
        wanted = np.concatenate([channel(x), channel.flush()])
        assert_allclose(self.heard("a", *options.split()), wanted, atol=1e-6)

    def test_each_has_its_start_power_and_offset_however_loud_it_was_recorded(self):
        """The second one is longer than a piece that is read."""
        a, b = self.raw("a", 5000), self.raw("b", 600_000, amplitude=3)
        own = "--start 700,30 --power 0,-20 --frequency-offset 5k,-9k"
        y = self.heard(
            "a", "b", *own.split(), *"--antennas 1 --taps 0 --snr 200".split(), antennas=1
        )
        turns = 2j * np.pi * np.arange(600_030) / 1e6
        wanted = np.pad(a, (700, 594_330)) * np.exp(5e3 * turns)
        wanted += np.pad(b, (30, 0)) / 120 * np.exp(-9e3 * turns)
        assert_allclose(y[:, 0], wanted, atol=1e-5)
        self.assertNotIn("--start", self.report)

    def test_each_has_its_own_multipath_and_the_first_keeps_its(self):
        """Two draws of 8 taps at 4 antennas correlate by about 0.25."""
        self.raw("a", 2000)
        y = self.heard("a", "a", "a", *QUIET, "--start", "0,3000,6000")
        parts = [y[start : start + 2007] for start in (0, 3000, 6000)]
        assert_allclose(parts[0], self.heard("a", *QUIET), atol=1e-6)
        parts.append(self.heard("a", *QUIET, "--seed", "2"))
        correlations = abs(np.corrcoef([part.ravel() for part in parts])) - np.eye(4)
        self.assertLess(correlations.max(), 0.7)

    def test_noise_tone_and_dc_are_added_once_and_the_sum_is_quantised(self):
        self.raw("a", 500)
        faults = *"--antennas 4 --snr 20 --tone -10 --dc 0.1 --bits 6".split(), "--start"
        one, two = self.heard("a", *faults, "2000"), self.heard("a", "a", *faults, "2000")
        assert_array_equal(one[:2000], two[:2000])
        assert_array_equal(two.real * 32 % 1, 0.5)
        self.assertIn("its own --start", self.report)

    def test_the_arrays_phase_noise_is_the_same_for_all(self):
        a, b = self.raw("a", 2000), self.raw("b", 2000)
        options = "--antennas 1 --taps 0 --snr 200 --phase-noise 2k".split()
        wander = self.heard("a", *options, antennas=1)[:, 0] / a
        assert_allclose(
            self.heard("a", "b", *options, antennas=1)[:, 0], wander * (a + b), atol=1e-5
        )

    def test_the_interferer_is_white_and_so_much_over_the_signal(self):
        """20000 samples give a power to 0.7%, and a correlation to 0.007."""
        self.raw("a", 20000, amplitude=2)
        flat = "a", "--antennas", "4", "--taps", "0", "--power", "-5"
        added = (self.heard(*flat, "--interferer", "13") - self.heard(*flat))[:, 0]
        self.assertAlmostEqual(power(added) / 4 / 10**1.3, 1, delta=0.03)
        lags = abs(np.fft.ifft(abs(np.fft.fft(added)) ** 2))
        self.assertLess(lags[1:].max() / lags[0], 0.04)

    def test_the_interferer_has_multipath_of_its_own(self):
        """Through 8 taps, it spans 8 of 16 dimensions, and the signal 8 others."""
        self.raw("a", 2000)
        options = "--antennas 16 --snr 200 --interferer 0 --start 2000".split()
        y = self.heard("a", *options, antennas=16)
        ranks = [np.linalg.matrix_rank(part, 1e-3) for part in (y[:2000], y[2000:])]
        self.assertEqual(ranks, [8, 16])

    def test_measured_sources_take_different_positions(self):
        """Position p reaches antenna p alone."""
        self.raw("a", 300)
        np.save(self.folder / "h.npy", np.repeat(1j * np.eye(4)[:, None], 16, axis=1))
        files = "--measured h.npy --antenna-axis 2 --subcarrier-axis 1 --snr 200".split()

        def antennas_reached(*arguments):
            y = self.heard(*arguments, *files)
            return [np.flatnonzero(abs(y[t]) > 1e-3).tolist() for t in (200, 700, 1200)]

        both = "a", "a", "--start", "500,1000"
        self.assertEqual(antennas_reached(*both, "--position", "2"), [[], [2], [1]])
        self.assertEqual(
            antennas_reached(*both, "--position", "3,2", "--interferer", "0"), [[1], [1, 3], [1, 2]]
        )
        self.fails("5 sources", "channel", *"aaaa", *files, "--interferer", "0", "-o", "no")

    def test_profiles_that_differ_are_not_stored(self):
        for name in ("coded-4", "coded-8", "20mhz"):
            self.gr_pim("send", "--test", "1", "--profile", name, "-o", name)
        for second, is_stored in (("coded-4", True), ("coded-8", False)):
            self.heard("coded-4", second, *QUIET)
            fields = json.loads((self.folder / "rx.sigmf-meta").read_text())["global"]
            self.assertEqual("pim:profile" in fields, is_stored)
            self.assertEqual("--profile" not in self.report, is_stored)
        self.fails("same --sample-rate", "channel", "coded-4", "20mhz", "-o", "no")

    def test_bad_input_is_refused_by_name(self):
        for name, amplitude in (("a", 1), ("b", 1), ("z", 0)):
            self.raw(name, 100, amplitude)
        self.heard("a", *QUIET)
        for words, arguments in (
            ("--start has 3 values for 2 recordings", "a b --start 1,2,3"),
            ("--frequency-offset has 2 values for 1 recording", "a --frequency-offset 1,2"),
            ("--start must", "a b --start -1"),
            ("--power must", "a b --power 0,nan"),
            ("interferer", "a --interferer inf"),
            ("z holds no signal", "a z"),
            ("rx has 4 antennas", "a rx"),
            ("only once", "- -"),
        ):
            self.fails(words, "channel", *arguments.split(), "-o", "no")
        self.fails("also an input", "channel", "a", "rx", "-o", "rx")
        self.assertEqual(list(self.folder.glob("*no*")), [])

    def test_a_receiver_hears_both_recordings_under_the_interferer(self):
        profile, rng = pim.load_profile("coded-4"), np.random.default_rng(0)
        payloads = {name: rng.bytes(300) for name in "ab"}
        for name, payload in payloads.items():
            pim.PacketTransmitter(profile)(payload).tofile(self.folder / name)
        options = "--antennas 8 --snr 15 --start 3000,5000 --frequency-offset 5k,-8k --interferer 5"
        y = self.heard("a", "b", "--profile", "coded-4", *options.split(), antennas=8)
        receiver = pim.PacketReceiver(profile, 8)
        self.assertCountEqual([p.data for p in receiver(y) + receiver.flush()], payloads.values())
