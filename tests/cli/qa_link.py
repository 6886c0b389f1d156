import json
import os
import sys
import zlib
from unittest import mock

import numpy as np
import pytest
from cli.commands import CommandCase
from gnuradio import pim
from scipy import signal
from support import gaussian, shared

DATA = np.random.default_rng(0).bytes(5000)


class qa_link(CommandCase):
    def prepare(self, *channel, data=DATA, send=("--profile", "4")):
        (self.folder / "in").write_bytes(data)
        self.gr_pim("send", "in", "--out", "tx.sigmf-meta", *send)
        self.gr_pim(
            "channel",
            "tx.sigmf-meta",
            "--out",
            "rx.sigmf-meta",
            *(channel or ("--antennas", "4", "--snr", "25")),
        )
        return np.fromfile(self.folder / "rx.sigmf-data", np.complex64)

    def restores(self, *arguments, data=DATA):
        (self.folder / "out").unlink(missing_ok=True)
        result = self.gr_pim("receive", *arguments, "--out", "out")
        self.assertEqual((self.folder / "out").read_bytes(), data)
        return result.stdout

    def describe(self, name, samples, **fields):
        document = json.loads((self.folder / "rx.sigmf-meta").read_text())
        document["global"].update({f"core:{key}": value for key, value in fields.items()})
        (self.folder / f"{name}.sigmf-meta").write_text(json.dumps(document))
        samples.tofile(self.folder / f"{name}.sigmf-data")

    def test_a_file_crosses_the_measured_channels_at_ten_decibels(self):
        for array, position in (("ula", 0), ("ula", 10), ("ura", 2)):
            files = "--measured", shared(f"kuleuven/{array}"), "--antenna-axis", "0"
            self.prepare(*files, "--position", position, "--snr", "10", send=())
            self.assertRegex(
                self.restores("rx.sigmf-meta"),
                r"5 arrived \(0 with errors corrected\), 0 lost\n.*SNR (9|10)\.",
            )

    def test_all_impairments_and_the_sigmf_package_reads_it(self):
        sigmf = pytest.importorskip("sigmf")
        options = (
            "--antennas 4 --snr 22 --frequency-offset -15e3 --clock-offset 20 --doppler 2 --bits 10"
        )
        more = "--gains -6,0,-3,-9 --phases 0,90,200,17 --delays 0,1.5,3,2 --dc 0.05-0.1j"
        samples = self.prepare(*options.split(), *more.split())
        self.assertRegex(self.restores("rx.sigmf-meta"), "offset -1(49|50)")
        recording = sigmf.fromfile(str(self.folder / "rx.sigmf-meta"))
        recording.validate()
        np.testing.assert_array_equal(recording.read_samples(), samples.reshape(-1, 4))

    def test_gains_are_in_decibels_and_phases_in_degrees(self):
        options = "--antennas 2 --rho 1 --taps 1 --snr 200 --gains 0,-20 --phases 0,90".split()
        first, second = self.prepare(*options).reshape(-1, 2).T
        np.testing.assert_allclose(second, 0.1j * first, atol=1e-5)

    def test_an_empty_file_and_the_wide_profile(self):
        self.prepare("--antennas", "16", "--snr", "20", data=b"", send=("--profile", "20mhz"))
        self.restores("rx.sigmf-meta", data=b"")
        self.restores("tx.sigmf-data", data=b"")

    def test_formats(self):
        y = self.prepare().reshape(-1, 4)
        parts = y.view(np.float32) / abs(y).max()
        for datatype, values in (
            ("ci16_le", (parts * 32000).astype("<i2")),
            ("ci16_be", (parts * 32000).astype(">i2")),
            ("ci8", np.rint(parts * 127).astype("i1")),
            ("cu8", np.rint(parts * 127 + 127.5).astype("u1")),
        ):
            self.describe("typed", values, datatype=datatype)
            self.restores("typed.sigmf-meta")
        values.tofile(self.folder / "raw.bin")
        self.restores("raw.bin", "--profile", "4", "--antennas", "4", "--format", "cu8")
        for antenna in range(4):
            self.describe(f"a{antenna}", y[:, antenna], num_channels=1)
            y[:, antenna].tofile(self.folder / f"{antenna}.dat")
        streams = [{"name": f"a{antenna}", "hash": ""} for antenna in range(4)]
        (self.folder / "all.sigmf-collection").write_text(
            json.dumps({"collection": {"core:streams": streams}})
        )
        self.restores("all.sigmf-collection")
        self.restores(*(f"{antenna}.dat" for antenna in range(4)), "--profile", "4")

    def test_a_recording_at_another_rate_than_the_link(self):
        y = self.prepare(send=("--profile", "coded-4")).reshape(-1, 4)
        for up, down in ((128, 125), (2, 1), (12, 5)):
            fast = signal.resample_poly(y, up, down).astype(np.complex64)
            self.describe("fast", fast, sample_rate=1e6 * up / down)
            self.assertIn("resampled from", self.restores("fast.sigmf-meta"))
        document = json.loads((meta := self.folder / "fast.sigmf-meta").read_text())
        del document["global"]["pim:profile"], document["global"]["pim:samples"]
        meta.write_text(json.dumps(document))
        self.assertIn("resampled from", self.restores("fast", "--profile", "coded-4"))
        y.tofile(self.folder / "fast.sigmf-data")  # now the transmitter ran at that rate too
        self.assertNotIn("resampled", self.restores("fast", "--profile", "coded-4"))

        turns = np.exp(2j * np.pi * 600e3 / 2.4e6 * np.arange(len(fast)))[:, None]
        (fast * turns).astype(np.complex64).tofile(self.folder / "raw")
        options = "--profile", "coded-4", "--antennas", "4", "--recording-rate", "2.4M"
        report = self.restores("raw", *options, "--frequency-offset", "590k")
        self.assertRegex(report, "offset (599|600)")

    def test_swapped_parts_are_said_and_received(self):
        self.describe("swapped", 1j * self.prepare().conj())
        self.assertRegex(self.restores("swapped"), "Noticed  I and Q are swapped")

    def test_a_tone_iq_imbalance_and_phase_noise_are_emulated(self):
        clean = "--antennas 1 --taps 0 --snr 200".split()
        x = self.prepare(*clean)
        tone = self.prepare(*clean, "--tone", "-6", "--tone-frequency", "125k") - x
        np.testing.assert_allclose(tone[1:], tone[:-1] * np.exp(0.25j * np.pi), atol=1e-4)
        self.assertAlmostEqual(abs(tone[0]), 0.125, delta=0.003)
        y = self.prepare(*clean, "--iq-gain", "6.0206", "--iq-phase", "90")
        np.testing.assert_allclose(y, x.real * (1 - 2j), atol=1e-4)
        steps = np.diff(np.unwrap(np.angle(self.prepare(*clean, "--phase-noise", "1k") / x)))
        self.assertAlmostEqual(steps.var() / (2e-3 * np.pi), 1, delta=0.05)

    def test_the_size_is_said_first_with_a_hint(self):
        self.prepare(data=b"x")
        report = self.gr_pim("channel", "tx", "-o", "big").stdout
        self.assertRegex(report, "^Emulating 64 antennas, 573 kB; .* --antennas 4")
        self.assertIn("Sent 1 byte in 1 packet to", self.gr_pim("send", "in", "-o", "tx").stdout)

    def test_packets_that_needed_correction_count_as_arrived(self):
        (self.folder / "in").write_bytes(bytes(3000))
        self.gr_pim("send", "in", "--profile", "coded-4", "-o", "tx")
        self.gr_pim("channel", "tx", "--antennas", "4", "--snr", "7", "-o", "rx")
        report = self.gr_pim("receive", "rx", "-o", "out").stdout
        self.assertIn("Packets  3 arrived (3 with errors corrected), 0 lost\n", report)

    def test_missing_packets_are_listed_and_the_rest_kept(self):
        y = self.prepare()
        y[len(y) * 3 // 10 :][:4000] = 0
        (self.folder / "rx.sigmf-data").write_bytes(y.tobytes()[: y.nbytes * 9 // 10 + 3])
        result = self.gr_pim("receive", "rx.sigmf-meta", "--out", "out", check=False)
        self.assertEqual(result.returncode, 1)
        self.assertIn("truncated", result.stderr)
        self.assertRegex(result.stdout, r"(?s)3 arrived .*, 2 lost.*1024 to 2047.*4096 to 4999")
        kept = DATA[:1024] + bytes(1024) + DATA[2048:4096] + bytes(904)
        self.assertEqual((self.folder / "out").read_bytes(), kept)

        (self.folder / "copy.jpg").write_bytes(DATA)
        for spare in ("copy.incomplete.jpg", "copy.incomplete2.jpg"):
            result = self.gr_pim("receive", "rx.sigmf-meta", "--out", "copy.jpg", check=False)
            self.assertIn(f"{spare} has zeros in its gaps, so copy.jpg was left", result.stderr)
            self.assertEqual((result.returncode, (self.folder / spare).read_bytes()), (1, kept))
        self.assertEqual((self.folder / "copy.jpg").read_bytes(), DATA)

    def test_the_file_that_completes_is_restored_and_the_others_are_named(self):
        earlier = self.prepare("--antennas", "4", "--snr", "15", data=DATA[::-1])
        both = np.concatenate(
            [earlier.reshape(-1, 4)[-len(earlier) // 8 :].ravel(), self.prepare()]
        )
        self.describe("both", both)
        report = self.restores("both")
        self.assertRegex(report, "5 arrived .*, 0 lost\nSignal   SNR 2")
        self.assertIn(
            f"5000 bytes with CRC-32 {zlib.crc32(DATA[::-1]):08x}: 2 of 5 packets", report
        )

    def test_the_snr_is_the_bursts_whatever_the_gaps_hold(self):
        """The noise is measured where the input is zero, on 20,000 samples: to 0.03 dB."""
        profile, rng = pim.load_profile("coded-4"), np.random.default_rng(0)
        burst = np.r_[pim.PacketTransmitter(profile)(DATA[:300]), np.zeros(30_000)]
        command = "channel x.cf32 --profile coded-4 --antennas 1 --taps 0 -o rx --snr".split()
        for lead, floor_db, snr_db, warning in (
            (0, -300, 10, "^$"),
            (0, -60, 10, "^$"),
            (600_000, -30, 10, "^$"),
            (0, -12, -5, "^$"),
            (0, -20, 30, r"the SNR is about 2\d\.\d dB and not 30: .* 20 dB down"),
        ):
            x = np.r_[np.zeros(lead), burst, burst]
            x += 0.25 * 10 ** (floor_db / 20) * gaussian(rng, len(x))
            np.r_[x, np.zeros(21_000)].astype(np.complex64).tofile(self.folder / "x.cf32")
            self.assertRegex(self.gr_pim(*command, snr_db).stderr, warning)
            noise = np.fromfile(self.folder / "rx.sigmf-data", np.complex64)[len(x) :][500:20_500]
            error_db = 10 * np.log10(noise.var() / profile.noise_power(snr_db))
            self.assertAlmostEqual(error_db, 0, delta=0.3, msg=floor_db)

    def test_a_truncated_recording_does_not_replace_the_whole_ones_result(self):
        whole = self.prepare().tobytes()
        os.truncate(self.folder / "tx.sigmf-data", 80_000)
        result = self.gr_pim("channel", "tx", "--antennas", "4", "--out", "rx")
        self.assertIn("to rx.incomplete.sigmf-meta", result.stdout)
        self.assertEqual((self.folder / "rx.sigmf-data").read_bytes(), whole)

    def test_without_the_sigmf_package(self):
        with mock.patch.dict(sys.modules, sigmf=None):
            self.prepare()
            self.restores("rx.sigmf-meta")

    def test_bad_recordings_say_why_and_leave_the_old_file(self):
        y = self.prepare()
        (self.folder / "out").write_text("old")
        self.describe("silent", 0 * y)
        self.describe("real", y, datatype="rf32_le")
        self.describe("slow", y, sample_rate=5e5)
        self.describe("wide", y, num_channels=10**9)
        y.tofile(self.folder / "raw")
        before = sorted(os.listdir(self.folder))
        for words, *arguments in (
            ("no packets found", "silent.sigmf-meta"),
            ("real-valued", "real.sigmf-meta"),
            ("sample rate of 500000 cannot hold", "slow.sigmf-meta"),
            ("num_channels", "wide.sigmf-meta"),
            ("profile does not match", "rx.sigmf-meta", "--profile", "8"),
            ("--antennas does not match", "rx.sigmf-meta", "--antennas", "2"),
            ("--antennas", "raw"),
            ("5 headers could be read.*--profile 4", "raw", "--antennas", "4", "--profile", "8"),
            ("no such file", "nothing.sigmf-meta"),
            ("either",),
        ):
            self.fails(words, "receive", *arguments, "--out", "out")
        self.fails("also an input", "receive", "rx.sigmf-meta", "--out", "rx.sigmf-data")
        self.fails("also an input", "channel", "tx.sigmf-meta", "--out", "tx")
        self.fails("packet size", "send", "in", "--out", "x", "--packet-size", "5000")
        self.assertEqual(
            (sorted(os.listdir(self.folder)), (self.folder / "out").read_text()), (before, "old")
        )

    def test_another_programs_audio_recording(self):
        self.fails(
            "real-valued", "receive", shared("sigmf_logo/sigmf_logo.sigmf-meta"), "--out", "o"
        )
