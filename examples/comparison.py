#!/usr/bin/env python3
"""The SNR at which 10% of packets are lost: PIM, pilot-aided QAM and the outage limit.

Each figure is the lowest SNR on a grid of 0.5 dB at which `pim.simulate_packets` loses no more.
"""

import argparse
import dataclasses
import math
from typing import Any

from gnuradio import pim
from matplotlib.figure import Figure

SIZE = 1000  # bytes
LOWEST, HIGHEST, STEP = -20.0, 28.0, 0.5  # dB
# 64 paths of equal power fill the longest prefix that a profile may have. Carriers that are two
# apart then fade independently, and neighbours have a correlation of 0.64.
ROUGH = {"taps": 64, "delay_spread": 1e6}
CASES: dict[str, dict[str, Any]] = {
    "1 antenna": {"antennas": 1},
    "8 antennas": {"antennas": 8},
    "64 antennas": {"antennas": 64},
    "8 antennas, 64 taps": {"antennas": 8, **ROUGH},
    "8 antennas, 400 Hz": {"antennas": 8, "doppler": 400},
    "8 antennas, 1500 Hz": {"antennas": 8, "doppler": 1500},
    "8 antennas, 64 taps, 400 Hz": {"antennas": 8, "doppler": 400, **ROUGH},
    "64 antennas, 64 taps, 1500 Hz": {"antennas": 64, "doppler": 1500, **ROUGH},
}
FAMILIES = {"coded": "Amplitudes alone: coded-N", "layered": "Both layers: layered-N"}
SCHEMES = {
    "outage": ("Outage limit", "0.4", "|"),
    "qam": ("Pilot-aided QAM", "#D55E00", "x"),
    "pim": ("PIM", "#000000", "o"),
}


def needed_snr(family: str, case: str, scheme: str, packets: int, workers: int | None) -> float:
    """Infinite if even the highest SNR loses more."""
    channel = CASES[case]
    profile = pim.load_profile(f"{family}-{channel['antennas']}")
    if "taps" in channel:
        profile = dataclasses.replace(profile, cyclic_prefix=channel["taps"])

    def passes(snr_db: float, count: int) -> bool:
        allowed = count // 10
        rows = pim.simulate_packets(
            profile,
            snr_db,
            packet_size=SIZE,
            packets=count,
            errors=allowed + 1,
            baseline=scheme != "pim",
            workers=workers,
            **channel,
        )
        [row] = [each for each in rows if getattr(each, "scheme", "pim") == scheme]
        return row.packet_errors <= allowed

    # A bisection with a few packets comes near, and steps with all of them go the rest of the way.
    low, snr_db = LOWEST, HIGHEST
    while snr_db - low > STEP:
        middle = STEP * ((low + snr_db) / 2 // STEP)
        low, snr_db = (low, middle) if passes(middle, min(packets, 4)) else (middle, snr_db)
    if passes(snr_db, packets):
        while snr_db > LOWEST and passes(snr_db - STEP, packets):
            snr_db -= STEP
        return snr_db
    while (snr_db := snr_db + STEP) <= HIGHEST:
        if passes(snr_db, packets):
            return snr_db
    return math.inf


def draw(snrs: dict[tuple[str, str, str], float], cases: list[str], path: str) -> None:
    figure = Figure((7.6, 1.7 + 0.36 * len(cases)), layout="constrained")
    for axes, (family, title) in zip(figure.subplots(1, 2, sharey=True), FAMILIES.items()):
        for scheme, (label, colour, marker) in SCHEMES.items():
            found = [snrs[family, case, scheme] for case in cases]
            look = {"color": colour, "markerfacecolor": "none", "markersize": 8}
            axes.plot(found, range(len(cases)), marker, label=label, **look)
            beyond = [row for row, snr_db in enumerate(found) if snr_db == math.inf]
            axes.plot([HIGHEST + 2 * (scheme == "pim")] * len(beyond), beyond, ">", **look)
        axes.set(title=title, xlabel="SNR for 10% lost (dB)", xlim=(LOWEST, HIGHEST + 4))
        axes.set_yticks(range(len(cases)), cases)
        axes.set_ylim(len(cases) - 0.5, -0.5)
        axes.grid(color="0.88")
    axes.plot([], [], ">", color="0.4", markerfacecolor="none", label=f"Over {HIGHEST:g} dB")
    figure.supxlabel(" \n ")  # leaves room for the legend
    figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncol=4, frameon=False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="comparison.png")
    parser.add_argument("--packets", type=int, default=100, help="for each point")
    parser.add_argument("--cases", type=int, help="only so many of the first channels")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    options = parser.parse_args()
    cases, snrs = list(CASES)[: options.cases], {}
    for case in cases:
        for family in FAMILIES:
            for scheme in SCHEMES:
                snr_db = needed_snr(family, case, scheme, options.packets, options.workers)
                snrs[family, case, scheme] = snr_db
                print(f"{family}, {case}, {scheme}; {snr_db:g} dB", flush=True)
    draw(snrs, cases, options.out)


if __name__ == "__main__":
    main()
