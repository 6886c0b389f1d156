import io
import os
import zipfile
from unittest import mock

import h5py
import numpy as np
import scipy.io
from gnuradio import pim
from numpy.testing import assert_allclose, assert_array_equal
from support import TestCase, gaussian, random_covariance

C = np.array([[2, 0.5 - 1.25j, 0], [0.5 + 1.25j, 3, -0.5j], [0, 0.5j, 1.5]])
CELLS = [["2", "0.5-1.25i", "0"], ["0.5+1.25i", "3", "-0.5i"], ["0", "0.5i", "1.5"]]


def text(separator=",", end="\n", cell=str):
    return "".join(separator.join(map(cell, row)) + end for row in CELLS)


def comma(cell):
    return cell.replace(".", ",")


def save_v73(path, **arrays):
    """As MATLAB does: behind a 512-byte header, transposed, complex numbers as pairs."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            pairs = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
            file.create_dataset(name, data=pairs).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


class Bomb:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


class qa_arrays(TestCase):
    def file(self, content, name="c.csv"):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self.folder / name

    def test_binary_formats(self):
        stack = np.array([C, 2 * C.conj()])
        for array, saved in ((C, C), (stack, stack), (stack, stack.transpose(1, 2, 0))):
            np.save(self.folder / "a.npy", np.asfortranarray(saved))
            np.savez_compressed(self.folder / "b.npz", R=saved, rate=20e6, axis=np.arange(5))
            scipy.io.savemat(self.folder / "c.mat", {"R": saved, "note": "x"}, do_compression=True)
            scipy.io.savemat(self.folder / "d.mat", {"R": saved, "row": np.arange(5)})
            save_v73(self.folder / "e.mat", R=saved)
            for path in self.folder.iterdir():
                assert_array_equal(pim.load_statistics(path).covariance, array, str(path))

    def test_text_as_it_is_really_saved(self):
        numpy_style = io.StringIO()
        np.savetxt(numpy_style, C, header="a covariance")
        forms = [
            text(),
            numpy_style.getvalue(),
            text(cell=lambda c: f"({c.replace('i', 'j')})"),
            text("\t", "\r\n").encode("utf-16"),
            text(", ", "\r").encode("utf-16-be"),
            text(";", "\r\n", comma).encode("utf-8-sig"),
            text("\t", cell=comma),
            text("  ", cell=comma),
            text(cell=lambda c: f'"{comma(c)}"'),
            text("   ", cell=lambda c: c.replace("5-", "5 - ").replace("+", " + ")),
            text(cell=lambda c: c.upper().replace("-", "\N{MINUS SIGN}")),
            ("Kovarianz für Raum 2;;\n;;\nA;B;C\n" + text(";", ";\n\n", comma)).encode("cp1252"),
            "sep=;\n" + text(";"),
            "0,1,2\n" + text(),
            ",0,1,2\n" + "".join(f"{i},{','.join(row)}\n" for i, row in enumerate(CELLS)),
            "name,a,b,c\n" + "".join(f"rx{i},{','.join(row)}\n" for i, row in enumerate(CELLS)),
        ]
        for form in forms:
            assert_array_equal(pim.load_statistics(self.file(form)).covariance, C, repr(form))

    def test_rounding_is_forgiven(self):
        exact = random_covariance(12, rank=2)
        rounded = np.triu(exact.round(2)) + np.tril(exact.round(3), -1)
        np.savetxt(self.folder / "c.csv", rounded, delimiter=",")
        covariance = pim.load_statistics(self.folder / "c.csv").covariance
        assert_allclose(covariance, exact, atol=0.01)
        self.assertEqual(np.linalg.matrix_rank(covariance), 2)

    def test_bad_text_names_its_cause(self):
        for content, words in (
            ("", "no rows"),
            ("a,b\n", "no rows"),
            ("1,0\n0\n", "line 2 has 1 values"),
            ("1,0,0\n0,,0\n0,0,1\n", "line 2, value 2"),
            ("1,x,0\n0,1,0\n0,0,1\n", "line 1, value 2: 'x'"),
            ("1.000;0,5\n0,5;1.000\n", "one decimal mark"),
            ("re1,im1,re2\n1,0,0\n0,0,1\n", r"column 2 \(re2\) lacks the other part"),
            ("1,0,0\n#N/A,1,0\n0,0,1\n", "line 2, value 1"),
            ("#DIV/0!,0\n0,1\n", "line 1, value 1"),
            ("a,b,c\n1,0,\n0,1,\n", "empty column"),
            ("1,0.5\n0,1\n", "Hermitian"),
            ("1,2\n2,1\n", "semi-definite"),
            ("1,nan\nnan,1\n", "NaN"),
            ("1,0,0\n0,1,0\n", "square"),
            (b"\x07\x01\0\0" * 9, "not a .npy"),
        ):
            self.refuses(f"c.csv: .*{words}", pim.load_statistics, self.file(content))

    def test_ambiguity_names_the_option(self):
        h, path = gaussian(np.random.default_rng(0), 4, 6, 5), self.folder / "h.mat"
        scipy.io.savemat(path, {"up": h, "down": h[..., 0]})
        self.refuses("up .*down .*--variable", pim.load_channels, path)
        self.refuses("no numeric variable 'H'", pim.load_channels, path, "H")
        self.refuses("--antenna-axis 0 or 1 or 2", pim.load_channels, path, "up")
        self.refuses("--subcarrier-axis 1 or 2", pim.load_channels, path, "up", 0)
        assert_allclose(pim.load_channels(path, "up", 0, 1), h.T, atol=1e-6)
        assert_allclose(pim.load_channels(path, "down", antennas=6), h[None, :, :, 0], atol=1e-6)

    def test_the_antenna_axis_settles_a_cube_of_covariances(self):
        cube = np.array([[[4, 1], [1, 1.001]], [[1.002, 1], [1, 9]]])
        np.save(path := self.folder / "c.npy", cube)
        self.refuses("--antenna-axis", pim.load_statistics, path)
        for axis, wanted in ((1, cube), (0, np.moveaxis(cube, -1, 0))):
            found = pim.load_statistics(path, antenna_axis=axis).covariance
            assert_allclose(found, (wanted + wanted.transpose(0, 2, 1)) / 2, atol=1e-9)

    def test_folders_are_read_in_natural_order(self):
        for number in (10, 2, 1):
            np.save(self.folder / f"p{number}.npy", np.full((3, 4), number * 1j))
        for name in (self.folder, str(self.folder / "p*.npy")):
            assert_array_equal(pim.load_channels(name, antenna_axis=0)[:, 0, 0], [1j, 2j, 10j])

    def test_nothing_is_unpickled(self):
        bomb = np.array([Bomb(str(self.folder / "ran"))])
        np.save(self.folder / "a.npy", bomb)
        np.savez(self.folder / "b.npz", format=bomb, version=1, covariance=C)
        self.refuses("pickled", pim.load_statistics, self.folder / "a.npy")
        self.refuses("Object arrays", pim.load_statistics, self.folder / "b.npz")
        self.assertFalse((self.folder / "ran").exists())

    def test_headers_past_the_limit_are_not_believed(self):
        header = io.BytesIO()
        shape = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(header, shape)
        with zipfile.ZipFile(self.folder / "b.npz", "w") as archive:
            archive.writestr("c.npy", header.getvalue())
        for path in (self.file(header.getvalue()), self.folder / "b.npz"):
            self.refuses("past the limit", pim.load_statistics, path)

    def test_a_matlab_file_that_crashes_scipy(self):
        scipy.io.savemat(self.folder / "c.mat", {"R": C})
        data = bytearray((self.folder / "c.mat").read_bytes())
        self.assertEqual(data[176], 9)  # the type of the real part: double
        data[176:178] = b"\xff\x7f"
        self.refuses("damaged", pim.load_statistics, self.file(data, "c.mat"))

    def test_the_reading_process_is_no_fork_and_is_replaced_after_a_failure(self):
        """On macOS, a fork that goes on without exec may crash."""
        save_v73(self.folder / "good.mat", R=C)
        cut = self.file((self.folder / "good.mat").read_bytes()[:700], "cut.mat")
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)
        with mock.patch.object(os, "fork", side_effect=AssertionError):
            self.refuses("damaged", pim.load_statistics, cut)
            assert_array_equal(pim.load_statistics("good.mat").covariance, C)
            save_v73(self.folder / "good.mat", R=2 * C)
            assert_array_equal(pim.load_statistics("good.mat").covariance, 2 * C)

    def test_damaged_files_load_or_are_refused(self):
        rng, refused = np.random.default_rng(0), 0
        pim.save_statistics(self.folder / "a", C, 1)
        scipy.io.savemat(self.folder / "b.mat", {"R": C})
        save_v73(self.folder / "c", R=C)
        np.save(self.folder / "d.npy", C)
        for original in [path.read_bytes() for path in sorted(self.folder.iterdir())] + [
            text().encode()
        ]:
            for _ in range(60):
                data = np.frombuffer(original, np.uint8).copy()
                data[rng.integers(0, len(data), 3)] = rng.integers(0, 256, 3)
                try:
                    pim.load_statistics(self.file(data.tobytes()))
                except ValueError:
                    refused += 1
        self.assertGreater(refused, 100)

    def test_statistics_files(self):
        for noise in (None, 0.25, np.arange(1.0, 4)):
            pim.save_statistics(self.folder / "any.name", C, noise)
            covariance, found = pim.load_statistics(self.folder / "any.name")
            assert_array_equal(covariance, C)
            assert_array_equal(found, noise)

    def test_version_one_stays_readable_and_later_ones_are_refused(self):
        path = self.folder / "s.npz"
        np.savez(path, format="gr-pim statistics", version=1, covariance=C, noise_power=0.5)
        self.assertEqual(pim.load_statistics(path).noise_power, 0.5)
        np.savez(path, format="gr-pim statistics", version=2, covariance=C)
        self.refuses("later gr-pim", pim.load_statistics, path)
        code = '{"format": "gr-pim code", "version": 1, "partition": [3, 1], "amplitudes": [0, 2]}'
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            self.assertEqual(pim.load_code(self.file(code.encode(encoding))), pim.Code((3, 1)))
        self.refuses("later gr-pim", pim.load_code, self.file(code.replace(": 1,", ": 2,")))
        self.refuses(
            "unknown key 'amplitude'", pim.load_code, self.file(code.replace("udes", "ude"))
        )
