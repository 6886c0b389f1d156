"""Tables whose cells hold lists of numbers."""

import csv
import io
import warnings

import numpy as np
import openpyxl
from gnuradio import pim
from numpy.testing import assert_allclose, assert_array_equal
from support import TestCase, gaussian

H = gaussian(np.random.default_rng(0), 60, 8).round(3)
COUNTS = np.random.default_rng(1).integers(-40, 40, (60, 6))


def table(heading, rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([*filter(None, [heading]), *rows])
    return text.getvalue()


def logged(form, between=" "):
    return "type,rssi,data\n" + "".join(
        f"CSI,{-60 - i % 5},{form.replace('*', between.join(map(str, row)))}\n"
        for i, row in enumerate(COUNTS)
    )


class qa_lists(TestCase):
    def read(self, text, warning="^$", antenna_axis=1, **options):
        if text is not None:
            (self.folder / "t").write_text(text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", ResourceWarning)  # of what other tests left
            found = pim.load_channels(self.folder / "t", antenna_axis=antenna_axis, **options)
        self.assertRegex("".join(str(each.message) for each in caught), warning)
        return found[0] if len(found) == 1 else found

    def test_a_loggers_list_keeps_every_value(self):
        for form in ("[* ]", "[*]", "[ * ]", '"[*]"', "{*}", "[*],", "array([*])"):
            for between in (" ", ",", ", ", ";"):
                text = logged(form, between)
                text = text.replace("data", "data,") if form.endswith(",") else text
                assert_array_equal(self.read(text, parts="real"), COUNTS, text)
        wanted = COUNTS[:, ::2] + 1j * COUNTS[:, 1::2]
        assert_array_equal(self.read(logged("[*]"), parts="pairs"), wanted)
        coloured = logged("[*]").replace("CSI", "\x1b[0;32mCSI\x1b[0m")
        assert_array_equal(self.read(coloured, parts="real"), COUNTS)
        other = logged("[*]").replace("rssi", "level")
        assert_array_equal(self.read(other, "passed over .* column 1", parts="real"), COUNTS)

    def test_a_list_that_is_not_marked_is_refused_and_not_shortened(self):
        for form, between in (("*", " "), ("(* )", " "), ("*", ";")):
            self.refuses(
                "line 2 has 'CSI,-60,.*a label and a value", self.read, logged(form, between)
            )

    def test_as_pandas_and_numpy_print_them(self):
        for show in (
            lambda row: str(row.tolist()),
            str,  # padded, and wrapped over several lines
            repr,
            lambda row: str([f"np.complex128{v}" for v in row.tolist()]).replace("'", ""),
            lambda row: str([(v.real, v.imag) for v in row.tolist()]),
        ):
            for heading, separator in ((["", "h"], ","), (["", "0"], "\t"), (["time", "h"], ";")):
                text = table(heading, enumerate(map(show, H)), separator)
                assert_allclose(self.read(text), H, atol=1e-6, err_msg=text[:300])
        rows = [[row.imag.tolist(), row.real.tolist()] for row in H]
        assert_allclose(self.read(table(["h_im", "h_re"], rows)), H, atol=1e-6)
        book = openpyxl.Workbook()
        for row in H:
            book.active.append(["room", str(row.tolist())])
        book.save(self.folder / "t")
        assert_allclose(self.read(None), H, atol=1e-6)

    def test_nested_lists_and_several_columns_are_further_axes(self):
        stack = H.reshape(60, 2, 4)
        for text in (
            table(["h"], ([each.tolist()] for each in stack)),
            table(["rx0", "rx1"], (each.tolist() for each in stack)),
        ):
            self.refuses("--subcarrier-axis", self.read, text)
            assert_allclose(self.read(text, subcarrier_axis=2), stack.swapaxes(1, 2), atol=1e-6)
        assert_allclose(self.read(text, columns=[1]), stack[:, 1], atol=1e-6)
        for text in (
            "[[2, 1j], [-1j, 3]]",
            str(np.array([[2, 1j], [-1j, 3]])),
            "C = [\n2 1i;\n-1i 3\n];",
        ):
            (self.folder / "c").write_text(text)
            assert_array_equal(
                pim.load_statistics(self.folder / "c").covariance, [[2, 1j], [-1j, 3]]
            )

    def test_lists_that_are_labels_are_passed_over(self):
        rows = [[[k, 1.5], *row] for k, row in enumerate(H[:, :2].tolist())]
        text = "antennas [3, 4]\n" + table(["position", "a [V]", "b [V]"], rows)
        assert_allclose(self.read(text), H[:, :2], atol=1e-6)
        text = text.replace("position", "xy")
        self.refuses("both lists and complex numbers", self.read, text)
        assert_allclose(self.read(text, columns=[1, 2]), H[:, :2], atol=1e-6)

    def test_a_list_that_is_cut_short_says_so(self):
        for row in (0, 48, 59):
            for cut in ("[1 2 3]", "[1 2 3", '"[1, 2, ..., 5, 6]"', "[1 2 ... 5 6]"):
                lines = logged("[*]").splitlines()
                lines[row + 1] = f"CSI,-60,{cut}"
                self.refuses(f"line {row + 2}\\b.*cut short", self.read, "\n".join(lines))
            lines[row + 1] = "CSI,-60,[]"
            self.refuses(f"line {row + 2} is missing", self.read, "\n".join(lines))
            kept = self.read(None, "left out 1 of 60", parts="real", drop_nan=True)
            assert_array_equal(kept, np.delete(COUNTS, row, axis=0))
        self.refuses("may or may not be another row", self.read, "[1 2\n3 4]")
