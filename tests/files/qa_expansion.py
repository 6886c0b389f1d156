"""Small files that state a large content are refused by what they state, unread."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import zipfile
import zlib
from unittest import mock

import numpy as np
import openpyxl
import scipy.io
from gnuradio import pim
from gnuradio.pim.files import expansion, open_recording
from gnuradio.pim.files.importers.tables import workbook
from support import TestCase

META = b'{"global": {"core:datatype": "cf32_le"}}'


def tar_header(name, size, kind=tarfile.REGTYPE):
    member = tarfile.TarInfo(name)
    member.size, member.type = size, kind
    return member.tobuf(tarfile.GNU_FORMAT)


def small_allowance():
    return mock.patch.object(expansion, "_ALLOWANCE", 2**16)


class qa_expansion(TestCase):
    def setUp(self):
        super().setUp()
        self.path = self.folder / "file"

    def test_a_tar_member_is_judged_by_its_header(self):
        """The content is absent, so a reader that went on would call the file damaged."""
        for library in (gzip, lzma, bz2):
            for header in (
                tar_header("a.sigmf-meta", 2**34),
                tar_header("notes", 2**30),
                tar_header("name", 2**30, tarfile.GNUTYPE_LONGNAME),
            ):
                self.path.write_bytes(library.compress(header))
                self.refuses("past the limit", open_recording, [self.path])
        self.path.write_bytes(gzip.compress(tar_header("a", 0) * 10_001))
        self.refuses("10000 members", open_recording, [self.path])

    def test_samples_may_expand_without_limit_and_nothing_else_may(self):
        def tar(members, padding=0):
            parts = (tar_header(n, len(b)) + b + bytes(-len(b) % 512) for n, b in members.items())
            self.path.write_bytes(gzip.compress(b"".join(parts) + bytes(1024 + padding)))

        def zipped(members):
            with zipfile.ZipFile(self.path, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in members.items():
                    archive.writestr(name, content)

        recording = {"a.sigmf-data": bytes(2**21), "a.sigmf-meta": META}
        with small_allowance():
            for pack in (tar, zipped):
                pack(recording)
                self.assertEqual(sum(map(len, open_recording([self.path]).samples)), 2**18)
                pack({**recording, "notes": bytes(2**20)})
                self.refuses("past the limit.*unpack it", open_recording, [self.path])
            tar(recording, padding=2**25)
            self.refuses("past the limit", open_recording, [self.path])

    def test_a_workbook_is_refused_before_it_is_parsed(self):
        def save(cells):
            book = openpyxl.Workbook()
            for (row, column), value in cells.items():
                book.active.cell(row, column, value)
            book.save(self.path)

        with mock.patch.object(openpyxl, "load_workbook", side_effect=AssertionError):
            save({(row, 16384): 1 for row in range(1, 2100)})
            self.refuses("past the limit of 33554432 cells", pim.load_channels, self.path)
            save({(1, 1): 1})
            with zipfile.ZipFile(self.path, "a") as archive:
                archive.writestr("xl/worksheets/bare.xml", "<c/>" * 40_000)
            with mock.patch.object(workbook, "FILE_VALUES", 39_000):
                self.refuses("past the limit of .* cells", pim.load_channels, self.path)
            save({(row, 1): f"{row}{' ' * 30_000}." for row in range(1, 40)})
            with small_allowance():
                self.refuses("expands to .* past the limit", pim.load_channels, self.path)

    def test_arrays_are_judged_by_their_headers(self):
        for kind, shape, words in (
            ("<c8", (4000, 4000), "for a covariance"),
            ("<U60", (2**22,), "no numbers"),
        ):
            header = io.BytesIO()
            fields = {"descr": kind, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(header, fields)
            with zipfile.ZipFile(self.path, "w") as archive:
                for name in ("format", "version"):
                    archive.writestr(f"{name}.npy", header.getvalue())
            self.refuses(words, pim.load_statistics, self.path)

    def test_structs_that_are_too_large_together_are_not_unpacked(self):
        content = b""
        for name in "ab":
            scipy.io.savemat(plain := io.BytesIO(), {name: {"H": np.eye(2)}})
            header, element = plain.getvalue()[:128], plain.getvalue()[136:]
            packed = zlib.compress(struct.pack("<II", 14, 2**29) + element)
            content += struct.pack("<II", 15, len(packed)) + packed
        self.path.write_bytes(header + content)
        self.refuses("past the limit", pim.load_channels, self.path, "a")
