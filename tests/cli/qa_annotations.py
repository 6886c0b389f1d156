import json
from unittest import mock

import numpy as np
import pytest
from cli.commands import CommandCase
from gnuradio import pim
from gnuradio.pim.files.recordings import annotations

SEND = "send --test 3 --packet-size 200 --profile coded-4 --gap 900".split()
CLEAN = "--antennas 2 --snr 200 -o rx".split()


class qa_annotations(CommandCase):
    def notes(self, name):
        """Once the sigmf package has validated the recording."""
        recording = pytest.importorskip("sigmf").fromfile(str(self.folder / f"{name}.sigmf-meta"))
        recording.validate()
        return json.loads((self.folder / f"{name}.sigmf-meta").read_text())["annotations"]

    def samples(self, name, antennas=1):
        return np.fromfile(self.folder / f"{name}.sigmf-data", np.complex64)[::antennas]

    def change(self, name, **sections):
        document = json.loads((path := self.folder / f"{name}.sigmf-meta").read_text())
        document["global"].update(sections.pop("fields", {}))
        path.write_text(json.dumps({**document, **sections}))

    def assert_frames_the_bursts(self, notes, y, slack):
        """Each edge of a box is within `slack` samples, or 1.5 carriers, of its burst's."""
        outside = y.copy()
        for note in notes:
            start, count = note["core:sample_start"], note["core:sample_count"]
            burst, outside[start : start + count] = y[start : start + count], 0
            loud = np.flatnonzero(abs(burst) > 0.1 * burst.std())
            self.assertLessEqual(max(loud[0], count - 1 - loud[-1]), slack)
            energy = np.cumsum(abs(np.fft.fftshift(np.fft.fft(burst))) ** 2)
            edges = 1e6 * (np.searchsorted(energy / energy[-1], [0.003, 0.997]) / count - 0.5)
            stated = note["core:freq_lower_edge"], note["core:freq_upper_edge"]
            np.testing.assert_allclose(edges, stated, atol=1.5e6 / 128)
        self.assertLess(abs(outside).max(), 0.1 * abs(y).max())  # a resampler rings

    def test_send_marks_each_burst_without_its_lead_in_or_gap(self):
        self.gr_pim(*SEND, "-o", "tx")
        self.assert_frames_the_bursts(self.notes("tx"), self.samples("tx"), slack=2)
        self.gr_pim(*SEND, "--lead-in", "300", "-o", "tx")
        notes, x = self.notes("tx"), self.samples("tx")
        self.assertEqual([note["core:label"] for note in notes], [f"packet {i}" for i in range(3)])
        burst = pim.PacketTransmitter(pim.load_profile("coded-4"))(bytes(200))
        for note in notes:
            self.assertEqual(note["core:sample_count"], len(burst))
            np.testing.assert_array_equal(x[note["core:sample_start"] :][:320], burst[:320])

    def test_channel_moves_them_with_the_bursts(self):
        self.gr_pim(*SEND, "-o", "tx")
        moves = "--start 5000 --clock-offset 9000 --frequency-offset 60k --delays 200".split()
        self.gr_pim("channel", "tx", *CLEAN, *moves, "--tdl", "D", "--rms-delay-spread", "30ns")
        self.assert_frames_the_bursts(self.notes("rx"), self.samples("rx", 2), slack=30)
        self.gr_pim("channel", "tx", *CLEAN, "--taps", "0", "--recording-rate", "1.1M")
        self.assert_frames_the_bursts(self.notes("rx"), self.samples("rx", 2), slack=3)
        self.gr_pim(
            "channel", "tx", "tx", *CLEAN, "--start", "50,0", "--frequency-offset", "0,300k"
        )
        first, second, *rest = self.notes("rx")
        self.assertEqual(
            [first["core:label"], second["core:label"]], ["tx2 packet 0", "tx1 packet 0"]
        )
        self.assertEqual(
            ["core:freq_lower_edge" in note for note in (first, second)], [False, True]
        )
        self.assertEqual(len(rest), 4)

    def test_of_another_programs_annotations_only_what_stays_true_is_kept(self):
        self.gr_pim(*SEND, "-o", "tx")
        edges = {"core:freq_lower_edge": 914.9e6, "core:freq_upper_edge": 915.2e6}
        theirs = [
            {"core:sample_start": 1010, "core:sample_count": 50, "core:comment": "30 dB", **edges},
            {"core:sample_start": 1100, "core:label": 7, "core:freq_lower_edge": "low"},
        ]
        capture = {"core:sample_start": 1000, "core:frequency": 915e6}
        self.change("tx", fields={"core:offset": 1000}, captures=[capture], annotations=theirs)
        self.gr_pim("channel", "tx", *CLEAN, "--taps", "0")
        self.assertEqual(
            [list(note.values()) for note in self.notes("rx")],
            [[10, 50, -1e5, 2e5], [100, len(self.samples("tx")) - 100]],
        )
        self.change(
            "tx", captures=[capture, {"core:sample_start": 1005, "core:global_index": 1900}]
        )
        self.gr_pim("channel", "tx", *CLEAN[:-1], "gaps")
        self.assertEqual(self.notes("gaps"), [])

    def test_their_number_is_bounded_so_that_the_metadata_can_be_read(self):
        self.gr_pim(*SEND, "-o", "tx")
        with mock.patch.object(annotations, "MOST_ANNOTATIONS", 4):
            self.gr_pim("channel", "tx", "tx", *CLEAN)
        self.assertEqual(len(self.notes("rx")), 4)
        longest = annotations.Annotation(2**62, 2**63, (-1 / 3, 1 / 3), "\N{ROCKET}" * 99)
        text = json.dumps({"annotations": annotations.to_sigmf([longest], 2**63, 1e10)}, indent=4)
        self.assertLess(len(text) * annotations.MOST_ANNOTATIONS, 2**26)
