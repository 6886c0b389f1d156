"""Tables of channels and covariances, laid out as pandas, NumPy and spreadsheets do."""

import warnings

import numpy as np
import openpyxl
from gnuradio import pim
from numpy.testing import assert_allclose, assert_array_equal
from support import TestCase, gaussian

H = gaussian(np.random.default_rng(0), 12, 3)
C = H.T @ H.conj() / 12
HERTZ = 2.4e9 + 15e3 * np.arange(12)
TIMES = np.sqrt(np.arange(12))
FILTERED = [3, 4, 9, 11, 12, 20, 27, 28, 31, 40, 41, 57]


def pairs(x):
    return np.ascontiguousarray(x).view(float)


def halves(x):
    return np.c_[x.real, x.imag]


def lines(heading, values, labels=None, separator=","):
    rows = [list(map(str, row)) for row in values.tolist()]
    if labels is not None:
        rows = [[str(label), *row] for label, row in zip(labels, rows)]
    return "\n".join([*filter(None, [heading]), *map(separator.join, rows)])


def layouts(x):
    """Each holds x, and leaves no doubt."""
    count = range(len(x))
    yield lines("frequency_hz,ant0,ant1,ant2", x, HERTZ)
    yield lines("Time (s);a;b;c", x, np.sqrt(count), ";")
    yield lines("subcarrier:a:b:c", x, np.subtract(count, 6), ":")
    yield lines(",0,1,2", x, FILTERED)
    yield lines(" 0 1 2", x, FILTERED, " ")
    yield lines("freq,0,1,2", x, HERTZ)
    yield lines('"a" "b" "c"', x, FILTERED, " ")
    yield lines("", x, count)
    yield lines("", x, [f"2024-01-{day + 1:02} 12:00:00" for day in count])
    for real, imaginary in (
        ("I{}", "Q{}"),
        ("Re(h{})", "Im(h{})"),
        ("ant{}_real", "ant{}_imag"),
        ("sample{}.r", "sample{}.i"),
        ("Real", "Imaginary"),
        ("rx{} sample I", "rx{} sample Q"),
    ):
        paired = [name.format(n) for n in range(3) for name in (real, imaginary)]
        yield lines(",".join(paired), pairs(x))
        yield lines(",".join(["freq", *paired[::2], *paired[1::2]]), halves(x), HERTZ)
    yield lines("Q0,Q1,Q2,I0,I1,I2", np.c_[x.imag, x.real])
    yield lines("# re0 im0 re1 im1 re2 im2", pairs(x), separator=" ")
    yield lines(",a,,b,,c,\n,re,im,re,im,re,im\nfreq,,,,,,", pairs(x), HERTZ)
    yield lines(",real,real,real,imag,imag,imag\n,0,1,2,0,1,2", halves(x), count)
    yield lines("I,Q,I,Q,I,Q\n-,-,-,-,-,-", pairs(x))
    yield lines("", pairs(x.T).T, [f"{part}{n}" for n in count for part in ("re", "im")])
    polar = np.c_[20 * np.log10(abs(x)), np.angle(x, deg=True)]
    yield lines("mag0 dB,mag1 dB,mag2 dB,phase0 deg,phase1 deg,phase2 deg", polar)
    yield "\n".join(" ".join(f"({v.real},{v.imag})" for v in row) for row in x.tolist())


class qa_tables(TestCase):
    def setUp(self):
        super().setUp()
        self.path = self.folder / "t.csv"

    def channels(self, text=None, warning=None, antenna_axis=1, **options):
        if text is not None:
            self.path.write_text(text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", ResourceWarning)  # of what other tests left
            [found] = pim.load_channels(self.path, antenna_axis=antenna_axis, **options)
        self.assertRegex("".join(str(each.message) for each in caught), warning or "^$")
        return found

    def covariance(self, text, **options):
        self.path.write_text(text)
        return pim.load_statistics(self.path, **options).covariance

    def test_labels_and_parts_under_headings(self):
        for of_channels, of_covariance in zip(layouts(H), layouts(C)):
            assert_allclose(self.channels(of_channels), H, atol=1e-6, err_msg=of_channels)
            assert_allclose(self.covariance(of_covariance), C, atol=1e-12, err_msg=of_covariance)

    def test_labels_that_only_their_values_give_away_are_reported(self):
        for labels in (
            HERTZ,
            HERTZ / 1e9,
            HERTZ + 0j,
            FILTERED,
            FILTERED[::-1],
            [2.4e9] * 12,
            TIMES,
        ):
            assert_allclose(self.channels(lines("", H, labels), "took column 0"), H, atol=1e-6)
        text = lines("t,ant0,ant1,ant2", H, np.sqrt(HERTZ % 7))
        assert_allclose(self.channels(text, r"took column 0 \(t\)"), H, atol=1e-6)
        text = lines(",".join(map(str, HERTZ)), H.T)
        assert_allclose(self.channels(text, "line 1 for a heading", 0), H, atol=1e-6)

    def test_a_real_antenna_is_not_taken_for_labels(self):
        turned = H * np.exp(-1j * np.angle(H[:, :1]))
        turned[:, 0] = reference = abs(H[:, 0])
        for text in (lines("", turned), lines("rx1,rx2,rx3", turned[:, 1:], reference)):
            assert_allclose(self.channels(text), turned, atol=1e-6)
        doubtful = lines("", turned[:, 1:], reference)
        self.refuses("column 0 is real among complex.*--columns", self.channels, doubtful)
        assert_allclose(self.channels(columns=[0, 1, 2]), turned, atol=1e-6)
        assert_allclose(self.channels(columns=[2, 1]), turned[:, :0:-1], atol=1e-6)
        made_up = 2 + 2 * np.arange(20).reshape(5, 4)
        assert_array_equal(self.channels(lines("", made_up), parts="real"), made_up)
        stepped = 1 - abs(np.subtract.outer(range(5), range(5))) / 5
        assert_allclose(self.covariance(lines("", stepped)), stepped)

    def test_real_values_get_a_warning_and_an_option(self):
        for layout, name in ((pairs, "pairs"), (halves, "halves")):
            text = lines("", layout(H), range(12))
            self.assertEqual(self.channels(text, f"all real.*--parts {name}").shape, (12, 6))
            self.assertEqual(self.channels(parts="real").shape, (12, 6))
            assert_allclose(self.channels(parts=name), H, atol=1e-6)
            assert_allclose(
                self.channels(lines("", layout(H.T).T), parts=f"{name}:0"), H, atol=1e-6
            )
            self.refuses(f"all real.*--parts {name}", self.covariance, lines("", layout(C)))
            assert_allclose(self.covariance(lines("", layout(C)), parts=name), C, atol=1e-12)
        self.refuses("complex already", self.channels, lines("", H), parts="pairs")
        self.refuses("is odd", self.channels, lines("", H.real), parts="pairs")
        self.refuses("--parts is pairs", self.channels, parts="both")
        self.refuses("no unit", self.channels, lines("mag,phase", pairs(H[:, :1])))

    def test_a_row_for_each_value(self):
        rows = np.array([[k, n, H[k, n].real, H[k, n].imag] for k, n in np.ndindex(H.shape)])
        heading = "subcarrier,antenna,re,im"
        for order in (rows, rows[np.argsort(-rows[:, 1], kind="stable")]):
            assert_allclose(self.channels(lines(heading, order)), H, atol=1e-6)
        self.refuses("number of rows", self.channels, lines(heading, rows[1:]))
        self.refuses("sort it by subcarrier", self.channels, lines(heading, np.roll(rows, 1, 0)))

    def test_a_gap_is_placed_and_can_be_left_out(self):
        whole = lines("title\n\nfreq,a,b,c", H, HERTZ)
        for column, gap in ((0, "NaN"), (1, "#N/A"), (2, ""), (2, "Inf")):
            text = whole.replace(str(H[4, column]), gap)
            self.refuses(f"line 8, value {column + 2} is missing.*--drop-nan", self.channels, text)
            found = self.channels(text, "left out 1 of 12", drop_nan=True)
            assert_allclose(found, np.delete(H, 4, axis=0), atol=1e-6)

    def test_a_real_number_in_brackets_is_not_taken_for_a_positive_one(self):
        (self.folder / "h.csv").write_text("re,im\n1,2\n(0.5),3\n4,5\n")
        self.refuses(r"line 3.*\(0.5\)", pim.load_channels, self.folder / "h.csv", antenna_axis=1)

    def test_excels_bare_i(self):
        assert_array_equal(self.covariance("2,i\n-i,2"), [[2, 1j], [-1j, 2]])
        assert_array_equal(self.channels("i,-i\n2j,1+j3"), [[1j, -1j], [2j, 1 + 3j]])

    def test_workbooks(self):
        book, self.path = openpyxl.Workbook(), self.folder / "w.xlsx"
        book.active.append(["Measured in room", 2])
        sheet = book.create_sheet("up")
        sheet.append([None, "Frequency", "a", "b", "c"])
        for frequency, row in zip(HERTZ, H):
            sheet.append([None, frequency, *(f"{v.real}{v.imag:+}i" for v in row)])
        book.save(self.path)
        assert_allclose(self.channels(), H, atol=1e-6)
        sheet["E3"] = None
        other = book.create_sheet("C")
        other.append([2, "i"])
        other.append(["-i", 2])
        book.save(self.path)
        self.refuses("sheets up, C; choose one with --variable", self.channels)
        self.refuses("line 3, value 5 is missing", self.channels, variable="up")
        assert_array_equal(pim.load_statistics(self.path, "C").covariance, [[2, 1j], [-1j, 2]])
