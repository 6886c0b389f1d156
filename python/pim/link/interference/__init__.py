"""Interference rejection, by the covariance of all else over space, frequency and time.

`blanking.py` takes out impulses, `prediction.py` whitens the samples before any FFT, and
`beamforming.py` combines each carrier's antennas for the highest SINR. `powers.py` measures it all.
"""
