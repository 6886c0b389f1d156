"""Holds this checkout to each release that `pin.py` has pinned in a folder here."""

import csv
import dataclasses
import importlib
import json
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
from gnuradio import pim
from numpy.testing import assert_allclose
from release import surface
from support import GRC_HOME, ROOT, TestCase

CODE = pim.Code((17, 10, 5), (0, 0.558, 2.404))
PROFILE = pim.Profile(CODE, 256, 5, 48, False, 2e6)
BY_KEYWORD = ("KEYWORD_ONLY", "VAR_KEYWORD")


class Promises:
    release: Path

    def pinned(self, name):
        return json.loads((self.release / f"{name}.json").read_text())

    def test_every_call_still_binds_the_same_way(self):
        now = surface.names()
        for name, old in self.pinned("names").items():
            new = now[name]
            positional = [each for each in old if each[1] not in BY_KEYWORD]
            self.assertEqual(
                [each[:2] for each in new[: len(positional)]], [p[:2] for p in positional]
            )
            defaults = {key: default for key, kind, default in new if not kind.startswith("VAR")}
            for key, kind, default in old:
                if not kind.startswith("VAR"):
                    self.assertIn(default, (None, defaults.pop(key)), f"{name}: {key}")
            self.assertNotIn(None, defaults.values(), f"{name} requires a new argument")

    def test_modules_import(self):
        for path, names in self.pinned("modules").items():
            module = importlib.import_module(path)
            for name in names:
                self.assertIs(getattr(module, name), getattr(pim, name))

    def test_flags_keep_their_defaults(self):
        now, old = surface.flags(), self.pinned("flags")
        for flag, facts in old.items():
            self.assertEqual(now[flag]["default"], facts["default"], flag)
            self.assertLessEqual(now[flag]["required"], facts["required"], flag)
        commands = {flag.split()[0] for flag in old}
        demanded = {flag for flag, facts in now.items() if facts["required"]} - set(old)
        # A new spelling of a flag that was required is no new demand.
        self.assertEqual([f for f in demanded if f.split()[0] in commands and f[-2:] != "-o"], [])

    def test_grc_blocks_keep_their_parameters_and_ports(self):
        now = surface.grc_blocks()
        for name, old in self.pinned("grc").items():
            self.assertLessEqual(old["parameters"].items(), now[name]["parameters"].items(), name)
            for side in ("inputs", "outputs"):
                self.assertEqual(now[name][side][: len(old[side])], old[side], name)

    def test_saved_flowgraphs_compile(self):
        files = sorted(self.release.glob("*.grc"))
        env = {"GRC_BLOCKS_PATH": ROOT / "grc", "HOME": GRC_HOME.name}
        self.command("grcc", "-o", self.folder, *files, env=env)
        programs = [path for path in self.folder.glob("*.py") if "__main__" in path.read_text()]
        self.assertEqual(len(programs), len(files))

    def test_stored_files_open(self):
        self.assertEqual(pim.load_code(self.release / "code.json"), CODE)
        self.assertEqual(pim.load_profile(self.release / "profile.json"), PROFILE)
        covariance, noise = pim.load_statistics(self.release / "statistics.npz")
        assert_allclose(covariance, pim.covariance.exponential(4, 0.5j))
        assert_allclose(noise, [1, 2, 3, 4])

    def test_pickles_load(self):
        stored = pickle.loads((self.release / "objects.pickle").read_bytes())
        self.assertEqual((stored["code"], stored["profile"]), (CODE, PROFILE))
        self.assertIsInstance(stored["twin"], pim.reference.Code)
        assert_allclose(stored["statistics"].noise_power, [1, 2, 3, 4])
        [result] = pim.simulate(CODE, 0, antennas=2, methods="ed")
        self.same_rows([dataclasses.asdict(result)], [dataclasses.asdict(stored["result"])])
        self.assertIn("data=b'hi'", repr(stored["packet"]))
        burst = pim.PacketTransmitter(stored["profile"])(b"hi")
        self.assertEqual(pim.PacketReceiver(PROFILE, 1)(burst[:, None])[0].data, b"hi")

    def test_recordings_open_and_the_same_bursts_are_sent(self):
        payload = self.release / "payload.txt"
        recordings = sorted(self.release.glob("profile-*.sigmf-meta"))
        self.assertGreaterEqual(len(recordings), 5)
        for meta in recordings:
            self.in_process("receive", meta, "--out", "copy")
            self.assertEqual((self.folder / "copy").read_bytes(), payload.read_bytes())
            name = meta.stem.removeprefix("profile-")
            self.in_process("send", payload, "--profile", name, "--out", "now")
            now, old = self.folder / "now.sigmf-data", meta.with_suffix(".sigmf-data")
            assert_allclose(np.fromfile(now, "<c8"), np.fromfile(old, "<c8"), atol=1e-5)

    def test_seeds_give_the_same_samples_and_decisions(self):
        now = surface.seeded_arrays()
        for name, old in np.load(self.release / "seeded.npz").items():
            assert_allclose(now[name], old, atol=2e-5, err_msg=name)

    def same_rows(self, rows, pinned):
        for new, old in zip(rows, pinned, strict=True):
            for key, value in old.items():
                try:
                    assert_allclose(float(new[key]), float(value), rtol=1e-9, err_msg=key)
                except (TypeError, ValueError):
                    self.assertEqual(json.dumps(new[key]), json.dumps(value))

    def test_a_checkpoint_resumes_to_the_same_rates(self):
        self.same_rows(surface.seeded_rates(), self.pinned("rates").values())
        checkpoint = Path(shutil.copy(self.release / "sweep.checkpoint", self.folder))
        self.same_rows(surface.seeded_rates(checkpoint=checkpoint), self.pinned("rates").values())
        self.assertFalse(checkpoint.exists(), "only points that were resumed leave a checkpoint")

    def test_the_same_table_is_written(self):
        self.in_process("simulate", "--snr", "0,5", "--antennas", "8", "--out", "results.csv")
        new, old = (
            list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
            for folder in (self.folder, self.release)
        )
        self.assertEqual(list(new[0])[: len(old[0])], list(old[0]))
        self.same_rows(new, old)


class qa_release_1_0_0(Promises, TestCase):
    release = Path(__file__).parent / "1.0.0"


class LinkPromises(Promises):
    """Those of 1.1.0 and later."""

    def test_coded_profiles_and_channels_open(self):
        coded = pim.Profile(CODE, 256, 5, code_rate=2 / 3)
        self.assertEqual(pim.load_profile(self.release / "coded.json"), coded)
        channels = pim.load_channels(self.release / "channels.npz")
        assert_allclose(channels, 1j * np.arange(24).reshape(2, 3, 4))

    def test_installed_headers_keep_their_names(self):
        now = surface.headers()
        for header, names in self.pinned("headers").items():
            self.assertLessEqual(set(names), set(now[header]), header)

    def test_long_bursts_and_moving_channels_are_the_same(self):
        now = surface.link_arrays()
        for name, old in np.load(self.release / "link.npz").items():
            assert_allclose(now[name], old, atol=2e-5, err_msg=name)

    def test_a_pickled_burst_loads_and_decodes(self):
        burst = pickle.loads((self.release / "burst.pickle").read_bytes())
        detector = pim.Detector(pim.load_profile("coded-1").code, np.eye(1), 1e-3)
        self.assertEqual(burst.decode(detector.detect(burst.codewords)), b"hi")

    def write_link_files(self):
        self.addCleanup(os.chdir, Path.cwd())
        os.chdir(self.folder)
        surface.write_link_files()

    def test_test_packets_and_the_links_tables_are_the_same(self):
        self.write_link_files()
        name = "test-packets.sigmf-data"
        assert_allclose(np.fromfile(name, "<c8"), np.fromfile(self.release / name, "<c8"), 0, 1e-5)
        # The receiver's estimates may improve, and 1.1.0's Eb/N0 left out the prefix.
        for table, free in (("packets.csv", "ebn0_db"), ("analysis/errors.csv", "snr_db")):
            new, old = (
                list(csv.DictReader(path.read_text().splitlines()))
                for path in (Path(table), self.release / Path(table).name)
            )
            self.assertEqual(list(new[0])[: len(old[0])], list(old[0]))
            self.same_rows(new, [{k: v for k, v in row.items() if k != free} for row in old])


class qa_release_1_1_0(LinkPromises, TestCase):
    release = Path(__file__).parent / "1.1.0"


class qa_release_1_2_0(LinkPromises, TestCase):
    release = Path(__file__).parent / "1.2.0"

    def test_a_layered_profile_opens(self):
        layered = pim.Profile(CODE, 256, 5, code_rate=2 / 3, phase_bits=(0, 1, 3), phase_rate=0.6)
        self.assertEqual(pim.load_profile(self.release / "layered.json"), layered)

    def test_a_mixture_and_a_log_are_the_same(self):
        self.write_link_files()
        mixed = np.fromfile("mixed.sigmf-data", "<c8")[::29]
        assert_allclose(mixed, np.load(self.release / "mixed.npy"), 0, 2e-5)
        new, old = (
            list(csv.DictReader(path.read_text().splitlines()))
            for path in (Path("analysis/bursts.csv"), self.release / "bursts.csv")
        )
        self.assertEqual(list(new[0])[: len(old[0])], list(old[0]))
        self.same_rows(new, [{key: row[key] for key in ("length", "outcome")} for row in old])
