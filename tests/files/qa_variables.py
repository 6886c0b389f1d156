"""Files of named arrays: MATLAB's, Octave's, HDF5 and netCDF."""

import pickle
import struct
import tracemalloc
from unittest import mock

import h5py
import numpy as np
import scipy.io
from gnuradio import pim
from gnuradio.pim.files.importers import matlab
from numpy.testing import assert_allclose, assert_array_equal
from support import TestCase, gaussian

H = gaussian(np.random.default_rng(0), 6, 3)
C = np.array([[2, 1j], [-1j, 3]])
OCTAVE = """# Created by Octave
# name: note
# type: string
# elements: 1
# length: 3
1 2


# name: data
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: fc
# type: scalar
2400000000


# name: C
# type: complex matrix
# rows: 2
# columns: 2
 (2,0) (0,1)
 (0,-1) (3,0)


# name: stack
# type: float complex matrix
# ndims: 3
 2 2 3
{}

# name: D
# type: diagonal matrix
# rows: 2
# columns: 2
4
5
""".format("".join(f" ({k * v.real},{k * v.imag})\n" for k in (1, 2, 3) for v in C.T.ravel()))


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


class qa_variables(TestCase):
    def setUp(self):
        super().setUp()
        self.path = self.folder / "file.mat"

    def holds(self, wanted, variable=None, **options):
        found = pim.load_channels(self.path, variable, **{"antenna_axis": 1, **options})
        assert_allclose(found, wanted[None], atol=1e-6)

    def covariance(self, variable=None, **options):
        return pim.load_statistics(self.path, variable, **options).covariance

    def test_structs_and_cells(self):
        scipy.io.savemat(self.path, {"data": {"in": {"H": H}, "fc": 1, "place": "lab"}})
        for name in (None, "data.in.H", "data", "H"):
            self.holds(H, name)
        runs, cells = np.array([(H,), (2 * H,)], [("H", object)]), np.array([None, None])
        cells[:] = "text", 3 * H
        scipy.io.savemat(self.path, {"runs": runs, "cells": cells}, do_compression=True)
        self.refuses(r"runs\(1\).H .*--variable", self.holds, H)
        self.holds(2 * H, "runs(2).H")
        self.holds(3 * H, "cells{2}")
        scipy.io.savemat(self.path, {"H": H, "old": {"H": 2 * H}})
        with self.assertWarnsRegex(UserWarning, "read H; --variable chooses one of old.H"):
            self.holds(H)
        scipy.io.savemat(self.path, {"H": H}, format="4")
        self.holds(H)

    def save_v73_series(self, arrays):
        """As MATLAB does: a cell, and a struct array's field, hold references."""
        with h5py.File(self.path, "w") as file:
            for index, array in enumerate(arrays):
                pairs = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
                file[f"#refs#/{index}"] = pairs
                file[f"#refs#/{index}"].attrs["MATLAB_class"] = np.bytes_("double")
            references = [[file[f"#refs#/{index}"].ref] for index in range(len(arrays))]
            for name, kind in (("c", "cell"), ("runs/H", "struct")):
                file.create_dataset(name, data=references, dtype=h5py.ref_dtype)
                file[name.partition("/")[0]].attrs["MATLAB_class"] = np.bytes_(kind)

    def test_like_snapshots_are_positions(self):
        wanted = gaussian(np.random.default_rng(1), 12, 6, 3)
        cell, runs = np.empty(12, object), np.array([(h, 1) for h in wanted], "O,O")
        cell[:], runs.dtype.names = list(wanted), ("H", "t")

        def read(*arguments, **options):
            with mock.patch.object(pickle, "dumps", side_effect=pickle.dumps) as request:
                found = pim.load_channels(self.path, *arguments, **options)
            self.assertEqual(request.call_count, 2)  # of the child: to list, and to read
            assert_allclose(found, wanted, atol=1e-6)

        for content in ({"c": cell}, {"runs": runs}, {"data": {"c": cell, "fc": 1}}):
            scipy.io.savemat(self.path, content)
            read(antenna_axis=1)
            read(antennas=3)
        scipy.io.savemat(self.path, {"c": cell, "runs": runs})
        for _ in range(2):
            self.refuses("; and 14 more; choose one", read)
            for name in ("c", "c{:}", "runs", "runs.H", "H"):
                read(name, -1)
            self.holds(wanted[10], "c{11}")
            self.save_v73_series(wanted)
        cell[:] = [np.c_[2.4e9 + 15e3 * np.arange(6), h] for h in wanted]
        scipy.io.savemat(self.path, {"c": cell})
        with self.assertWarnsRegex(UserWarning, "took column 0 for labels"):
            read(antenna_axis=1)

    def test_snapshots_that_differ_are_named(self):
        cell = np.empty(3, object)
        for last, words in (
            (H[:4], r"c\{3\} has \(4, 3\), so they are not read as positions"),
            (np.where(H[2, 1] == H, np.nan, H), r"\[2, 1\] of c\{3\} is missing"),
        ):
            cell[:] = H, H, last
            scipy.io.savemat(self.path, {"c": cell})
            self.refuses(words, self.holds, H)
        cell[2] = np.empty((0, 0))
        scipy.io.savemat(self.path, {"c": cell})
        with self.assertWarnsRegex(UserWarning, r"passed over 1 with no array, such as c\{3\}"):
            self.assertEqual(pim.load_channels(self.path, antenna_axis=1).shape, (2, 6, 3))
        self.path.write_text(OCTAVE[: OCTAVE.index("# name: C")])
        self.refuses("cut short: data has 1 of its 2", self.holds, H)

    def test_a_struct_past_the_limit_is_not_unpacked(self):
        many = gaussian(np.random.default_rng(0), 500, 3)
        scipy.io.savemat(self.path, {"data": {"H": many}}, do_compression=True)
        self.holds(many)
        with mock.patch.object(matlab, "FILE_VALUES", 1000):
            self.refuses(r"it has data \(15\d\d,\)", self.holds, many, "data.H")

    def test_a_matrix_with_its_frequencies(self):
        scipy.io.savemat(self.path, {"data": np.c_[2.4e9 + 15e3 * np.arange(6), H]})
        with self.assertWarnsRegex(UserWarning, "took column 0 for labels"):
            self.holds(H)
        self.holds(H[:, 1:], columns=[2, 3])

    def test_a_matlab_string_or_table_beside_the_array(self):
        scipy.io.savemat(self.path, {"H": H})
        data = self.path.read_bytes()
        names = b"".join(element(1, name) for name in (b"place", b"MCOS", b"string"))
        flags, shape = element(6, struct.pack("<II", 13, 0)), element(5, struct.pack("<ii", 1, 1))
        handle = element(14, flags + shape + element(1, b"") + element(6, bytes(4)))
        string = element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)
        self.path.write_bytes(data[:128] + string + data[128:] + string)
        self.holds(H)

    def test_parts_in_two_variables_or_along_an_axis(self):
        for real, imaginary in (("H_re", "H_im"), ("Hr", "Hi"), ("I", "Q"), ("real", "imag")):
            scipy.io.savemat(self.path, {imaginary: H.imag, real: H.real, "fc": 1})
            self.holds(H)
        scipy.io.savemat(self.path, {"a": H.real, "b": H.imag, "C_real": C.real, "C_imag": C.imag})
        self.holds(H, "a,b")
        assert_array_equal(self.covariance("C"), C)
        scipy.io.savemat(self.path, {"R": C.real, "I": np.eye(2)})
        self.refuses("--variable", self.covariance)
        for axis, antenna_axis in ((0, 2), (2, 1)):
            stacked = {n: np.stack([x.real, x.imag], axis) for n, x in {"H": H, "C": C}.items()}
            scipy.io.savemat(self.path, stacked)
            with self.assertWarnsRegex(UserWarning, f"all real.*--parts pairs:{axis}"):
                pim.load_channels(self.path, "H", antenna_axis, antenna_axis - 1)
            self.holds(H, "H", antenna_axis=antenna_axis, parts=f"pairs:{axis}")
            assert_array_equal(self.covariance("C", parts=f"pairs:{axis}"), C)

    def test_octaves_text(self):
        self.path.write_text(OCTAVE)
        self.refuses("stack .*data.C .*D .*--variable", self.covariance)
        assert_array_equal(self.covariance("data.C"), C)
        assert_array_equal(self.covariance("stack"), [C, 2 * C, 3 * C])
        assert_array_equal(self.covariance("D"), np.diag([4, 5]))
        self.path.write_text(OCTAVE[:-2])
        self.refuses("cut short", self.covariance, "D")

    def test_plain_hdf5_keeps_its_axes(self):
        with h5py.File(self.path, "w") as file:
            file["run/H"], file["note"], file["run/frequency"] = H, "text", np.arange(6)
            file["run/frequency"].make_scale()  # as netCDF-4 marks coordinates
        self.holds(H)
        with h5py.File(self.path, "a") as file:
            file["C/real"], file["C/imag"] = C.real, C.imag
        self.holds(H, "/run/H")
        assert_array_equal(self.covariance(), C)

    def test_netcdf_is_unpacked(self):
        packed = np.rint(np.stack([H.real, H.imag]) * 1e8).astype("i4")
        packed[1, 4, 2] = -1
        with scipy.io.netcdf_file(self.path, "w") as file:
            file.createDimension("f", 6)
            file.createDimension("antenna", 3)
            file.createVariable("f", "d", ("f",))[:] = range(6)
            for name, values in zip(("re", "im"), packed):
                variable = file.createVariable(name, "i", ("f", "antenna"))
                variable[:], variable.scale_factor, variable._FillValue = values, 1e-8, -1
        self.refuses(r"index \[4, 2\] is missing", self.holds, H)
        with self.assertWarnsRegex(UserWarning, "left out 1 of 6"):
            self.holds(np.delete(H, 4, axis=0), drop_nan=True)

    def test_numpy_records_of_two_parts(self):
        for names, parts in (("i,q", [H.real, H.imag]), ("imag,real", [H.imag, H.real])):
            with open(self.path, "wb") as file:
                np.save(file, np.rec.fromarrays(parts, names=names))
            self.holds(H)
        with open(self.path, "wb") as file:
            np.save(file, np.rec.fromarrays(parts, names="x,y"))
        self.refuses("no numeric array", self.holds, H)

    def test_leaving_out_keeps_the_most(self):
        whole = gaussian(np.random.default_rng(0), 5, 8, 2).astype(np.complex64)
        for gaps, kept in (
            ([np.s_[:, 3], np.s_[0, :3, 1]], np.delete(whole[1:], 3, axis=1)),
            ([np.s_[:3, 7, 0]], whole[:, :7]),
        ):
            holed = whole.copy()
            for gap in gaps:
                holed[gap] = np.nan
            np.save(path := self.folder / "h.npy", holed)
            with self.assertWarnsRegex(UserWarning, f"left out {40 - kept.size // 2} of 40"):
                assert_array_equal(pim.load_channels(path, None, 2, 1, drop_nan=True), kept)

    def test_a_folders_notes_are_passed_over(self):
        with h5py.File(self.folder / "a.h5", "w") as file:
            file["H"] = H
        (self.folder / "README.txt").write_text("1,2,3")
        self.path = self.folder
        with self.assertWarnsRegex(UserWarning, "passed over files such as README.txt"):
            self.holds(H)

    def test_channels_peak_at_three_times_their_size(self):
        responses = np.full((16, 500, 400), 1j, np.complex64)
        np.save(self.folder / "h.npy", responses)
        scipy.io.savemat(self.path, {"H": responses})
        estimate = "estimate", "h.npy", "--antenna-axis", 0
        self.in_process(*estimate)  # what is imported does not count
        for work in (
            lambda: pim.load_channels(self.folder / "h.npy", None, 0, 1, unit_power=True),
            lambda: pim.load_channels(self.path, None, 0, 1, drop_nan=True),
            lambda: self.in_process(*estimate),
        ):
            tracemalloc.start()
            self.addCleanup(tracemalloc.stop)
            work()
            self.assertLess(tracemalloc.get_traced_memory()[1], 3 * responses.nbytes)
            tracemalloc.stop()
