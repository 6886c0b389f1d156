import dataclasses
import types
from unittest import mock
from xml.etree import ElementTree

import matplotlib
import numpy as np
from gnuradio import pim
from gnuradio.pim.simulation import drawing, plot_packets, plot_sweep
from gnuradio.pim.simulation.plotting import curves
from matplotlib.figure import Figure
from support import TestCase

CODES = pim.Code((4, 4, 4)), pim.Code((4, 4, 4), (0, 0.5, 2))


def legend_of(axes):
    return axes.get_legend() or axes.figure.legends[0]


def texts(axes):
    return [text.get_text().strip() for text in legend_of(axes).get_texts()]


class qa_plots(TestCase):
    def plotted(self, rows, **options):
        """The axes, and the part of the figure that is saved."""
        with mock.patch.object(Figure, "savefig", autospec=True) as save:
            plot_sweep(self.folder / "p.png", rows, **options)
        figure, saved = save.call_args.args[0], save.call_args.kwargs["bbox_inches"]
        return figure.axes[0], saved.transformed(figure.dpi_scale_trans) if saved else figure.bbox

    def assert_clear(self, axes, artist):
        box = artist.get_window_extent()
        for line in axes.lines:
            path = line.get_transform().transform_path(line.get_path())
            self.assertFalse(len(path) and path.intersects_bbox(box, filled=False))

    def test_ber_against_ebn0_with_the_bound_explained(self):
        rows = pim.simulate(CODES[0], [0, 30], methods="ml", codewords=500)
        axes, _ = self.plotted(rows, rate="ber", ebn0=True)
        curve, bound = (line.get_xydata() for line in axes.lines if len(line.get_xdata()))
        shift = 10 * np.log10(15 / 12)  # 34,650 codewords carry 15 bits
        np.testing.assert_allclose(curve[0], [-shift, rows[0].ber])
        np.testing.assert_allclose(bound, [[30 - shift, rows[1].ber_high]])
        self.assertEqual(axes.get_ylabel(), "Bit error rate")
        self.assertEqual(texts(axes), ["ML", "No errors: upper bound"])
        self.assert_clear(axes, legend_of(axes))
        uncoded = dataclasses.replace(rows[0], method="uncoded", partition=(8, 8, 8, 8))
        self.assertAlmostEqual(curves.ebn0_db(uncoded), -3.0103, 4)
        self.refuses("ser, ber, cer", plot_sweep, self.folder / "p.png", rows, "per")

    def test_codes_are_told_apart_by_a_legend_that_fits_and_covers_nothing(self):
        for labels, wanted in (
            (["_a.json", "long " * 30], "_a.json, $N=2$"),
            (None, "(4, 4, 4), amplitudes 0, 0.775, 1.55, $N=2$"),
        ):
            rows = pim.simulate(CODES, [0, 9], antennas=[2, 8], codewords=200, labels=labels)
            axes, saved = self.plotted(rows)
            self.assertEqual((len(set(texts(axes))), texts(axes)[4]), (8, wanted))
            self.assertEqual(saved.count_contains(legend_of(axes).get_window_extent().corners()), 4)
            self.assert_clear(axes, legend_of(axes))

    def test_a_legend_names_a_tdl_channel_once(self):
        small = {"antennas": 1, "packet_size": 10, "packets": 1, "workers": 1}
        rows = [
            row
            for tdl, spread in (("A", 30e-9), ("C", 300e-9))
            for row in pim.simulate_packets(
                "coded-1", -9, tdl=tdl, rms_delay_spread=spread, **small
            )
        ]
        wanted = ["exponential, TDL-A 30 ns", "exponential, TDL-C 300 ns"]
        self.assertEqual(texts(pim.plot(rows, Figure().subplots())), wanted)

    def test_a_users_text_is_drawn_as_it_is(self):
        names = ["_a", r"$\oops$", r"1\$^", "x" * 59 + "$y$", "b\x1b\udce9"]
        wanted = [*names[:-1], r"b\x1b\udce9"]
        [row] = pim.simulate(CODES[0], [0], methods="ml", codewords=50)
        packet = {"doppler": 0, "per": 0.1, "per_low": 0.05, "per_high": 0.2}
        rows = [
            dataclasses.replace(row, label=name, antennas=count, snr_db=snr)
            for name in names
            for count in (2, 4)
            for snr in (0, 1)
        ]
        packets = [types.SimpleNamespace(**vars(r), **packet, profile=r.label) for r in rows]
        for plot, results in ((plot_sweep, rows), (plot_packets, packets)):
            with matplotlib.rc_context({"svg.fonttype": "none"}):
                plot(self.folder / "p.svg", results)
            drawn = "".join(
                "".join(ElementTree.parse(self.folder / "p.svg").getroot().itertext()).split()
            )
            for name in wanted:
                self.assertIn(name, drawn)

    def test_notes_and_the_legend_step_aside(self):
        with drawing("x", "y") as axes:
            axes.plot([0, 1, 1, 0.5, 0.5], [1, 1, 0.5, 0.5, 0.9], label="curve")
            axes.plot([0], [0])
            note = axes.annotate("a note", (0.5, 0.5))
        self.assertEqual(list(axes.texts), [note])
        self.assert_clear(axes, note)
        self.assert_clear(axes, axes.get_legend())
