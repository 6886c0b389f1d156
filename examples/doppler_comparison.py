#!/usr/bin/env python3
"""Packet errors against Doppler: gr-pim beside GNU Radio's stock OFDM, through the same channel.

Ours come from `gr_pim simulate`. The stock blocks get the same emulator with the same settings,
bursts of the same power and noise of the same density. They have no error correction.
"""

import argparse
import csv
import io
import subprocess

import numpy as np
from gnuradio import blocks, digital, gr, pim
from matplotlib.figure import Figure

SIZE = 200  # bytes: the stock transmitter stalls on 400 in BPSK
RATE, RMS = 1e6, 0.25
DOPPLERS = 0, 25, 50, 100, 200, 400, 800, 1500


def ours(profile: str, antennas: int, snr_db: float, packets: int) -> tuple[list[float], float]:
    """Error rates, and the bit rate."""
    options = f"--profile {profile} --antennas {antennas} --snr {snr_db} --packet-size {SIZE} "
    options += f"--packets {packets} --errors {packets} --doppler {','.join(map(str, DOPPLERS))}"
    command = ["gr_pim", "simulate", *options.split(), "--out", "-"]
    table = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = list(csv.DictReader(io.StringIO(table)))
    return [float(row["per"]) for row in rows], float(rows[0]["bit_rate"])


def through(*chain: object) -> None:
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    flowgraph.run()


def stock(bits: int, snr_db: float, packets: int) -> tuple[list[float], float]:
    """The same, with so many bits on a carrier and one antenna."""
    data, sink = np.random.default_rng(1).integers(0, 256, (packets, SIZE)), blocks.vector_sink_c()
    through(
        blocks.vector_source_b(data.ravel().tolist()),
        blocks.stream_to_tagged_stream(1, 1, SIZE, "length"),
        digital.ofdm_tx(packet_length_tag_key="length", bps_payload=bits),
        sink,
    )
    bursts = np.reshape(sink.data(), (packets, -1))
    bursts = np.pad(bursts * RMS / bursts.std(), ((0, 0), (500, 500)))
    noise, rates = pim.load_profile("coded-1").noise_power(snr_db), []
    for doppler in DOPPLERS:
        channels = (pim.MultipathChannel([[1]], noise, i, doppler=doppler) for i in range(packets))
        heard = [channel(burst)[:, 0] for channel, burst in zip(channels, bursts)]
        # The stock receiver holds its last packet back until more samples come.
        source, sink = (
            blocks.vector_source_c(np.pad(np.hstack(heard), (0, 9999))),
            blocks.vector_sink_b(),
        )
        through(source, digital.ofdm_rx(packet_length_tag_key="length", bps_payload=bits), sink)
        rates.append(1 - len(sink.data()) / data.size)
    return rates, 8 * SIZE * RATE / (bursts.shape[1] - 1000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="doppler.png")
    parser.add_argument("--snr", type=float, default=35)
    parser.add_argument("--packets", type=int, default=500)
    options = parser.parse_args()
    given = options.snr, options.packets
    curves = {
        "Stock OFDM, QPSK, 1 antenna": (stock(2, *given), "#D55E00", "x--"),
        "Stock OFDM, BPSK, 1 antenna": (stock(1, *given), "#E69F00", "+--"),
        "Our uncoded 2, 1 antenna": (ours("2", 1, *given), "#009E73", "^-"),
        "Our coded-1, 1 antenna": (ours("coded-1", 1, *given), "#000000", "o-"),
        "Our coded-8, 8 antennas": (ours("coded-8", 8, *given), "#0072B2", "s-"),
    }
    figure = Figure((5.4, 4.4), layout="constrained")
    axes, places = figure.subplots(), range(len(DOPPLERS))
    for name, ((rates, bit_rate), colour, style) in curves.items():
        print(name, *(f"{rate:.3f}" for rate in rates))
        label = f"{name}: {bit_rate / 1e3:.0f} kbit/s"
        axes.plot(places, rates, style, color=colour, markerfacecolor="none", label=label)
    axes.set_xticks(places, map(str, DOPPLERS))
    axes.set(xlabel="Doppler shift (Hz)", ylabel="Packet error rate", ylim=(-0.03, 1.03))
    axes.set_title(f"{options.packets} packets of {SIZE} bytes a point, {options.snr:g} dB, 1 MS/s")
    axes.grid(color="0.88")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), frameon=False)
    figure.savefig(options.out, dpi=130)


if __name__ == "__main__":
    main()
