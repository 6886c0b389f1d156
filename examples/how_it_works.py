#!/usr/bin/env python3
"""Draws the codeword that docs/how-it-works.md works through, into how_it_works.png."""

import numpy as np
from gnuradio import pim
from matplotlib.figure import Figure

COLOURS = np.array(["#555555", "#0072B2", "#D55E00"])  # of the levels


def main() -> None:
    code = pim.Code((3, 2, 1))
    levels = code.encode([[1, 0, 1, 1, 0]])
    y = pim.Channel(np.eye(8), noise_power=0.25, seed=6)(code.modulate(levels))
    powers, subcarriers = abs(y[0]) ** 2, np.arange(code.length)
    energies = powers.mean(axis=1)
    order, decided = energies.argsort(), np.repeat([0, 1, 2], code.partition)

    figure = Figure((10, 3.1), layout="constrained")
    sent, received, ranked = figure.subplots(1, 3)
    sent.vlines(subcarriers, 0, code.amplitudes[levels[0]], COLOURS[levels[0]], linewidth=2)
    sent.scatter(subcarriers, code.amplitudes[levels[0]], 60, COLOURS[levels[0]])
    sent.set(title="1. The bits 10110 choose an order", ylabel="Amplitude sent", yticks=[0, 1, 2])

    received.bar(subcarriers, energies, color="0.8", label="Mean of 8 antennas")
    received.plot(subcarriers.repeat(8), powers.ravel(), "k.", markersize=4, label="One antenna")
    received.set(title="2. Each antenna fades differently", ylabel="Energy received")
    received.set_ylim(0, 1.3 * powers.max())
    received.legend(loc="upper left", fontsize="small")
    for axes in (sent, received):
        axes.set(xlabel="Subcarrier", xticks=subcarriers)

    for level, count in enumerate(code.partition):
        places = np.flatnonzero(decided == level)
        label = f"Level {level}: {count} of 6"
        bars = ranked.bar(places, energies[order][places], color=COLOURS[level], label=label)
        ranked.bar_label(bars, fmt="%.2f")
    ranked.set_xticks(subcarriers, map(str, order))
    ranked.set(title="3. Sorting gives the levels", xlabel="Subcarrier, weakest first")
    ranked.set(ylabel="Mean energy", ylim=(0, 1.12 * energies.max()))
    ranked.legend(fontsize="small")
    figure.savefig("how_it_works.png", dpi=130)


if __name__ == "__main__":
    main()
