"""Results as a table and as a picture, from Python."""

import dataclasses
import pickle
from unittest import mock
from xml.etree import ElementTree

import numpy as np
from gnuradio import pim
from matplotlib import pyplot
from matplotlib.figure import Figure
from support import TestCase


def codewords(snr_db=(0, 5), **options):
    options = {"antennas": 2, "methods": "ml", "codewords": 200, **options}
    return pim.simulate(pim.Code((4, 4)), snr_db, **options)


def packets(snr_db=(-9, 30), **options):
    return pim.simulate_packets("2", snr_db, antennas=2, packet_size=9, packets=2, **options)


def table_of(rows):
    lines = ElementTree.fromstring(rows._repr_html_()).iter("tr")
    return [[cell.text for cell in line] for line in lines]


def new_axes():
    return Figure().subplots()


def legend_of(axes):
    return [text.get_text().strip() for text in axes.get_legend().get_texts()]


def curves_of(axes):
    return [line for line in axes.lines if len(line.get_xdata()) and not line.get_gid()]


class qa_rows(TestCase):
    def test_they_stay_a_list(self):
        rows = codewords()
        self.assertIsInstance(rows, list)
        self.assertEqual((rows, repr(rows)), (list(rows), repr(list(rows))))
        self.assertEqual(pickle.loads(pickle.dumps(rows)), rows)
        self.assertEqual(rows[1:] + rows[:1], [rows[-1], rows[0]])

    def test_the_table_has_the_rates_and_the_settings_that_differ(self):
        rows = codewords(labels="<b>&") + codewords(labels="other")[:1]
        heading, *lines = table_of(rows)
        self.assertEqual(heading[:5], ["label", "method", "antennas", "snr_db", "ser"])
        self.assertEqual(lines[1][:5], ["<b>&", "ml", "2", "5", f"{rows[1].ser:.2e}"])
        printer = mock.Mock()
        rows._repr_pretty_(printer, False)
        printed = printer.text.call_args.args[0].splitlines()
        self.assertEqual([line.split() for line in printed], [heading, *lines])

        heading, *lines = table_of(packets(30) + packets(30, interferer_db=40))
        columns = dict(zip(heading, zip(*lines)))
        self.assertEqual((columns["interferer_db"], columns["per"][0]), (("-", "40"), "0"))

    def test_a_long_table_is_cut_and_other_lists_have_none(self):
        rows = codewords()
        rows *= 60
        self.assertEqual((len(table := table_of(rows)), table[51][0]), (102, "20 more"))
        for odd in (rows[:0], rows + packets(0)):
            self.assertIsNone(odd._repr_html_())

    def test_plot_makes_a_figure_or_draws_on_the_one_given(self):
        self.addCleanup(pyplot.close, "all")
        pyplot.switch_backend("agg")
        pyplot.close("all")  # those that other tests left open
        axes = pim.plot(rows := codewords())
        self.assertIs(axes, pyplot.gca())
        [curve] = curves_of(axes)
        np.testing.assert_array_equal(curve.get_xydata(), [(r.snr_db, r.ser) for r in rows])
        self.assertEqual((axes.get_yscale(), axes.get_ylabel()), ("log", "Symbol error rate"))

        axes = new_axes()
        self.assertIs(pim.plot(iter(packets()), axes), axes)
        self.assertEqual((axes.get_ylabel(), len(pyplot.get_fignums())), ("Packet error rate", 1))
        np.testing.assert_array_equal(curves_of(axes)[0].get_xydata(), [(-9, 1), (30, np.nan)])

    def test_joined_rows_get_curves_of_their_own(self):
        for rows, labels in (
            (
                codewords() + codewords(covariance=np.eye(2)),
                [r"$\rho=0.7$, exponential", "covariance"],
            ),
            (packets([-9, -8]) + packets([-9, -8], taps=2), ["taps=8", "taps=2"]),
            (packets(-9) + packets(-9, interferer_db=3), ["2", "1 at once, interferer $+3$ dB"]),
        ):
            axes = pim.plot(rows, new_axes())
            self.assertEqual((legend_of(axes), len(curves_of(axes))), (labels, 2))

    def test_no_two_curves_on_one_axes_look_alike(self):
        rows = codewords()
        own = [[dataclasses.replace(row, method=name) for row in rows] for name in ("_a", "b", "c")]
        for calls, labels in (
            ([rows + own[0] + own[1], own[2], rows], ["ML", "_a", "b", "c", "ML"]),
            ([packets(), packets()], ["2", "2", "No errors: upper bound"]),
        ):
            axes = new_axes()
            for each in calls:
                pim.plot(each, axes)
            looks = [(line.get_color(), line.get_linestyle()) for line in curves_of(axes)]
            self.assertEqual((legend_of(axes), len(set(looks))), (labels, len(looks)))

    def test_a_drawn_seed_makes_one_curve_and_the_users_ticks_stay(self):
        axes = new_axes()
        axes.set_xticks([2, 4])
        pim.plot(codewords(0, antennas=[2, 4], seed=None), axes)
        self.assertEqual((len(curves_of(axes)), list(axes.get_xticks())), (1, [2, 4]))

    def test_what_cannot_be_drawn_is_refused(self):
        self.refuses("not an empty list", pim.plot, [])
        self.refuses("not PacketResult and Result", pim.plot, codewords() + packets(0))
        self.refuses("not dict", pim.plot, [{"ser": 1}])
        self.refuses("ax must be", pim.plot, codewords(), Figure())
