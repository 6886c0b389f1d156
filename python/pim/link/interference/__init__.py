"""Interference rejection, by the covariance of all else over space, frequency and time.

`blanking.py` takes out impulses, and `prediction.py` whitens the samples before any FFT. Each
carrier's antennas are then combined for the highest SINR: by `per_tone.py` in one step if the
interference is steady, and by `beamforming.py` in rounds if not. `powers.py` measures it all.
"""
