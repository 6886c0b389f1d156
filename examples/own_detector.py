#!/usr/bin/env python3
"""The paper's first figure, SER against SNR, with a detector of one's own beside its four."""

import argparse

import numpy as np
from gnuradio import pim


class OnePass:
    """Sorts the subcarriers by one estimate of their energy, where ABQUE makes two.

    Eigenmode n of a subcarrier of energy ε has the mean power ε λ[n] + Pz, and that squared as its
    variance. So the best weight for its power is λ[n] / (ε λ[n] + Pz)². ABQUE first estimates each
    subcarrier's ε. This takes the mean energy, 1, for all.
    """

    def __init__(self, code: pim.Code, covariance: np.ndarray, noise_power: float) -> None:
        eigenvalues, self.modes = np.linalg.eigh(covariance)
        self.weights = eigenvalues / (eigenvalues + noise_power) ** 2
        self.levels = np.repeat(range(len(code.partition)), code.partition)

    def detect(self, y: np.ndarray) -> np.ndarray:
        """(B, K, N) samples to (B, K) levels."""
        energies = abs(y @ self.modes.conj()) ** 2 @ self.weights
        return self.levels[energies.argsort().argsort()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="own_detector.png")
    parser.add_argument("--codewords", type=int, default=20_000, help="at most, for each point")
    options = parser.parse_args()
    rows = pim.simulate(
        pim.Code((8, 8, 8, 8)),
        snr_db=[-5, 0, 5, 10, 15],
        antennas=64,
        rho=0.7,
        methods=["ml", "abque", "hsnr", "ed", OnePass],
        codewords=options.codewords,
    )
    for row in rows:
        print(f"{row.method:8}{row.snr_db:3g} dB  SER {row.ser:.2e}")
    pim.plot(rows).figure.savefig(options.out, dpi=130)


if __name__ == "__main__":
    main()
