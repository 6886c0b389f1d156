import hashlib
import json
import os
import shutil
import struct
import tarfile

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.pim.files import open_recording
from numpy.testing import assert_allclose, assert_array_equal
from support import TestCase

PARTS = np.random.default_rng(0).uniform(-0.99, 0.99, (500, 4)).astype("<f4")
X = PARTS.view("<c8")


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def wav(data, kind=3, width=4, channels=4, size=None, before=b"", after=b"", start=b"RIFF"):
    frame = channels * width
    fields = struct.pack("<HIIHH", channels, 2048000, 2048000 * frame, frame, 8 * width)
    if kind < 0:  # the extensible form
        form = b"\xfe\xff" + fields + struct.pack("<HHIH14x", 22, 8 * width, 0, -kind)
    else:
        form = struct.pack("<H", kind) + fields
    return chunk(
        start, b"WAVE" + before + chunk(b"fmt ", form) + chunk(b"data", data, size) + after
    )


class qa_recordings(TestCase):
    def read(self, *names, warning="^$", rate=None, **options):
        recording = open_recording([self.folder / name for name in names], **options)
        self.assertRegex("".join(recording.samples.warnings), warning)
        self.assertEqual(recording.sample_rate, rate)
        samples = np.concatenate(list(recording.samples))
        self.assertEqual(samples.shape, (recording.samples.length, recording.samples.antennas))
        return samples

    def read_wav(self, content, **options):
        (self.folder / "a.wav").write_bytes(content)
        return self.read("a.wav", rate=2048000, **options)

    def sigmf(self, name, data, captures=(), **fields):
        fields = {f"core:{key}": value for key, value in {"datatype": "cf32_le", **fields}.items()}
        captures = [{f"core:{key}": value for key, value in each.items()} for each in captures]
        document = {"global": fields, "captures": captures}
        (self.folder / f"{name}.sigmf-meta").write_text(json.dumps(document))
        (self.folder / f"{name}.sigmf-data").write_bytes(bytes(np.ascontiguousarray(data).data))

    def test_wav_encodings(self):
        wide = np.rint(PARTS * 2.0**31).astype("<i4").view("u1").reshape(-1, 4)
        for kind, width, data, error in (
            (1, 1, np.rint(PARTS * 128 + 127.5).astype("u1"), 2**-7),
            (1, 2, wide[:, 2:], 2**-14),
            (1, 3, wide[:, 1:], 2**-22),
            (1, 4, wide, 1e-7),
            (3, 4, PARTS, 0),
            (3, 8, PARTS.astype("<f8"), 0),
        ):
            for form in (kind, -kind):
                assert_allclose(self.read_wav(wav(data.tobytes(), form, width)), X, 0, error)
        self.refuses("1 real-valued channel,", self.read_wav, wav(bytes(8), channels=1))
        self.refuses("PCM or float", self.read_wav, wav(bytes(8), kind=7, width=1))

    def test_a_wav_whose_block_align_is_its_number_of_channels(self):
        content = bytearray(wav(np.rint(PARTS * 2**15).astype("<i2").tobytes(), 1, 2))
        struct.pack_into("<H", content, 32, 4)
        assert_allclose(self.read_wav(content), X, atol=2**-15)

    def test_wav_chunks_and_lengths(self):
        data, notes = X.tobytes(), chunk(b"auxi", b"odd" * 11) + chunk(b"LIST", bytes(64))
        sizes = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0))
        for content, warning in (
            (wav(data, before=notes, after=notes), "^$"),
            (wav(data, size=2**32 - 1, before=sizes, after=notes, start=b"RF64"), "^$"),
            (wav(data, size=0), "^$"),
            (wav(data, size=2**32 - 1), "^$"),
            (wav(data, size=1600), "wrong length"),
            (wav(data, size=9000), "truncated"),
        ):
            assert_array_equal(self.read_wav(content, warning=warning), X)

    def test_file_meta_sink(self):
        shorts = np.rint(PARTS * 2**15).astype(np.int16)
        extra = pmt.dict_add(pmt.make_dict(), pmt.intern("place"), pmt.intern("lab"))
        for name, detached, kind, values in (
            ("inline", False, blocks.GR_FILE_FLOAT, PARTS),
            ("detached", True, blocks.GR_FILE_FLOAT, PARTS),
            ("shorts", False, blocks.GR_FILE_SHORT, shorts),
        ):
            values.tofile(self.folder / "raw")
            item, path = values[0].nbytes, str(self.folder / name)
            sink = blocks.file_meta_sink(item, path, 2e6, 1, kind, True, 125, extra, detached)
            self.run_chain(blocks.file_source(item, str(self.folder / "raw")), sink)
            sink.close()
            assert_allclose(self.read(name, rate=2e6), X, atol=2**-15)
        assert_array_equal(self.read("detached.hdr", rate=2e6), X)
        os.truncate(self.folder / "inline", 3500)
        found = self.read("inline", rate=2e6, warning="truncated")
        assert_array_equal(found, X[: max(len(found), 126)])
        # Until a sink is closed, its last header states no length.
        first = (self.folder / "inline").read_bytes()
        stated, start = b"bytes\x0b" + struct.pack(">Q", 2000), first.index(X[0].tobytes())
        self.assertIn(stated, first[:start])
        header = first[:start].replace(stated, stated[:6] + bytes(8))
        (self.folder / "open").write_bytes(header + X.tobytes())
        assert_array_equal(self.read("open", rate=2e6), X)

    def test_a_jump_of_rx_time_is_dropped_samples(self):
        def record(times, seconds=1_700_000_000, others=()):
            """`times` are in samples at 200 MS/s, by the item that is tagged."""
            values = [(at, "rx_freq", pmt.from_double(1e9)) for at in others]
            for at, time in times.items():
                parts = (
                    pmt.from_uint64(seconds + time // 200_000_000),
                    pmt.from_double(time / 2e8 % 1),
                )
                values.append((at, "rx_time", pmt.make_tuple(*parts)))
            tags = [gr.python_to_tag([at, pmt.intern(k), v, pmt.PMT_F]) for at, k, v in values]
            path = str(self.folder / "a")
            sink = blocks.file_meta_sink(8, path, 2e8, 1, blocks.GR_FILE_FLOAT, True, 70)
            self.run_chain(blocks.vector_source_c(X[:, 0], False, 1, tags), sink)
            sink.close()

        # Other tags and full segments start headers too, with times that the sink made up.
        for times in ({}, {0: 199_999_900}, {0: 5, 300: 305}):
            record(times, others=(30, 120, 260))
            assert_array_equal(self.read("a", rate=2e8), X[:, :1])
        record({0: 5, 200: 245, 400: 448}, others=(30, 200, 260))
        filled = np.insert(X[:, :1], [200] * 40 + [400] * 3, 0, axis=0)
        assert_array_equal(self.read("a", rate=2e8, warning="lacks 43 samples.*dropped"), filled)
        record({0: 5, 200: 10**12})
        self.assertLess(len(self.read("a", rate=2e8, warning="lacks 999999999795 ")), 10**5)
        for times, warning in (({200: 240}, "may lack up to 40 "), ({0: 900, 200: 9}, "goes back")):
            record(times, seconds=0)
            assert_array_equal(self.read("a", rate=2e8, warning=warning), X[:, :1])

    def test_a_jump_of_a_captures_datetime_is_reported(self):
        for first, second, warning in (
            ("59.9Z", "00.1Z", "^$"),
            ("59Z", "00Z", "^$"),
            ("59.900000000Z", "00.150000000Z", "may lack about 50 samples"),
            ("59Z", "09Z", "may lack about 9800 samples"),
            ("59Z", "never", "^$"),
        ):
            captures = [
                {"sample_start": 0, "datetime": f"2025-01-01T23:59:{first}"},
                {"sample_start": 200, "datetime": f"2025-01-02T00:00:{second}"},
            ]
            self.sigmf("a", X, captures, num_channels=2, sample_rate=1000)
            assert_array_equal(self.read("a", rate=1000, warning=warning), X)

    def test_archives(self):
        (self.folder / "in").mkdir()
        self.sigmf("in/a", X[:, 0], sample_rate=5e5)
        for kind in ("tar", "gztar", "xztar", "zip"):
            name = shutil.make_archive(self.folder / "one.sigmf", kind, self.folder, "in")
            assert_array_equal(self.read(name, rate=5e5), X[:, :1])
            os.truncate(name, 1500)
            self.refuses("damaged", self.read, name)
        self.sigmf("in/b", X[:, 1], sample_rate=5e5)
        with tarfile.open(self.folder / "two.sigmf", "w") as archive:
            archive.add(self.folder / "in", "in")
        self.refuses("2 SigMF recordings", self.read, "two.sigmf")
        collection = {"collection": {"core:streams": [["b", ""], {"name": "a"}]}}
        (self.folder / "all.sigmf-collection").write_text(json.dumps(collection))
        with tarfile.open(self.folder / "two.sigmf", "a") as archive:
            archive.add(self.folder / "all.sigmf-collection", "all.sigmf-collection")
        assert_array_equal(self.read("two.sigmf", rate=5e5), X[:, ::-1])

    def test_antennas_line_up_by_their_counts(self):
        late, holed = X.copy(), X.copy()
        late[:100, 1] = holed[200:300, 1] = 0
        self.sigmf("a", X[:, 0], [{"sample_start": 0, "global_index": 7000}])
        for captures, offset in (
            ([{"sample_start": 0, "global_index": 7100}], 0),
            ([{"sample_start": 50, "global_index": 7150}], 0),
            ([{"sample_start": 30, "global_index": 7100}], 30),
            ([{"sample_start": 7100}], 7100),
            ([{"sample_start": 0}], 7100),
        ):
            self.sigmf("b", X[100:, 1], captures, offset=offset)
            assert_array_equal(self.read("a", "b"), late)
        kept = np.delete(X[:, 1], np.s_[200:300])
        first = {"sample_start": 0, "global_index": 7000}
        self.sigmf("b", kept, [first, {"sample_start": 200, "global_index": 7300}])
        assert_array_equal(self.read("a", "b", warning="lacks 100 samples"), holed)
        self.sigmf("b", kept, [first, {"sample_start": 200, "global_index": 2**60}])
        self.assertLess(len(self.read("b", warning="lacks")), 10**5)
        self.sigmf("b", kept, [first, {"sample_start": 200, "global_index": 0}])
        self.refuses("goes back", self.read, "a", "b")
        assert_array_equal(self.read("b")[:, 0], kept)
        self.sigmf("b", kept)
        self.refuses("b.sigmf-data ends before .*a.sigmf-data starts", self.read, "a", "b")

    def test_headers_amid_the_samples(self):
        data = b"head" + X[:9].tobytes() + b"er" + X[9:].tobytes() + b"end"
        captures = {"sample_start": 0, "header_bytes": 4}, {"sample_start": 9, "header_bytes": 2}
        self.sigmf("a", np.frombuffer(data, "u1"), captures, num_channels=2, trailing_bytes=3)
        assert_array_equal(self.read("a"), X)

    def test_what_the_metadata_warns_of(self):
        right = hashlib.sha512(X.tobytes()).hexdigest()
        for fields, warning in (
            ({"sha512": right.upper(), "extensions": [{"name": "x", "optional": True}]}, "^$"),
            ({"sha512": right[::-1]}, "fails its SHA-512"),
            ({"extensions": [{"name": "spatial", "optional": False}]}, "extension 'spatial'"),
            ({"metadata_only": True}, "metadata_only"),
        ):
            self.sigmf("a", X, num_channels=2, **fields)
            assert_array_equal(self.read("a", warning=warning), X)
        (self.folder / "a.sigmf-data").unlink()
        self.refuses("metadata_only, and has no samples", self.read, "a")

    def test_other_containers_are_not_taken_for_raw_samples(self):
        np.save(self.folder / "a.npy", X)
        self.refuses("NumPy array", self.read, "a.npy", antennas=2)

    def test_damaged_containers_are_read_or_refused(self):
        rng, refused, path = np.random.default_rng(0), 0, self.folder / "damaged"
        self.sigmf("a", X)
        sink = blocks.file_meta_sink(8, str(path), 1e6, 1, blocks.GR_FILE_FLOAT, True, 9)
        self.run_chain(blocks.vector_source_c(X[:30, 0]), sink)
        sink.close()
        originals = [path.read_bytes(), wav(X.tobytes()[:160])]
        for kind in ("zip", "gztar"):
            with open(shutil.make_archive(self.folder / "z", kind, self.folder), "rb") as file:
                originals.append(file.read())
        for original in originals * 100:
            data = np.frombuffer(original, np.uint8).copy()
            data[rng.integers(-200, 200, 3)] = rng.integers(0, 256, 3)
            path.write_bytes(data.tobytes())
            try:
                list(open_recording([path]).samples)
            except (ValueError, OSError):
                refused += 1
        self.assertGreater(refused, 100)
