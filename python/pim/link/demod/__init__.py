"""Demodulation: from a burst's samples to its carriers, their energies and their levels' costs."""
