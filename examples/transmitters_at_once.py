#!/usr/bin/env python3
"""The share of packets delivered against the number of transmitters that send at once.

Each curve is one run of `gr_pim simulate --transmitters`, and the bars are its 95% intervals.
"""

import argparse
import csv
import io
import subprocess

import numpy as np
from matplotlib.figure import Figure

SIZE = 1000  # bytes
# By the number of antennas: the SNR in dB, the numbers of transmitters, and the curve's look.
CURVES = {
    4: (15, "1:6", "#D55E00", "^-"),
    8: (15, "1:6,8,10", "#0072B2", "s-"),
    64: (5, "1,2,4,8,12,16", "#000000", "o-"),
}


def measure(antennas: int, snr_db: float, counts: str, packets: int) -> np.ndarray:
    """(4, points): the transmitters, the share delivered, and the two ends of its interval."""
    options = f"--profile coded-{antennas} --antennas {antennas} --snr {snr_db} "
    options += (
        f"--transmitters {counts} --packet-size {SIZE} --packets {packets} --errors {packets}"
    )
    command = ["gr_pim", "simulate", *options.split(), "--out", "-"]
    table = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    points = [
        [int(row["transmitters"]), *(1 - float(row[n]) for n in ("per", "per_high", "per_low"))]
        for row in csv.DictReader(io.StringIO(table))
    ]
    return np.transpose(points)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="transmitters.png")
    parser.add_argument("--packets", type=int, default=200, help="at most, for each point")
    parser.add_argument("--transmitters", help="a list or a range, in place of each curve's own")
    options = parser.parse_args()
    figure = Figure((5.4, 4.4), layout="constrained")
    axes = figure.subplots()
    for antennas, (snr_db, own_counts, colour, style) in CURVES.items():
        wanted = options.transmitters or own_counts
        counts, shares, low, high = measure(antennas, snr_db, wanted, options.packets)
        label = f"{antennas} antennas, coded-{antennas} at {snr_db} dB"
        print(f"{label}:", ", ".join(f"{n:g}: {share:.0%}" for n, share in zip(counts, shares)))
        axes.plot(counts, 100 * shares, style, color=colour, markerfacecolor="none", label=label)
        axes.vlines(counts, 100 * low, 100 * high, color=colour, linewidth=0.7)
    axes.set(xlabel="Transmitters at once", ylabel="Packets delivered (%)", ylim=(-3, 103))
    axes.set_title(f"Up to {options.packets} packets of {SIZE} bytes a point")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.grid(color="0.88")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), frameon=False)
    figure.savefig(options.out, dpi=130)


if __name__ == "__main__":
    main()
