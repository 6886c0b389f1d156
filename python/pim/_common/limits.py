"""The largest sizes that are accepted. docs/limits.md gives the reasons."""

SUBCARRIERS = 4096
LEVELS = 16
ANTENNAS = 1024
COVARIANCE_ENTRIES = 2**22  # K·N², when each subcarrier has its own matrix
TRELLIS_STATES = 1_000_000
FFT_LENGTH = 32768
BURST_VALUES = 2**25  # samples of the longest burst, times antennas
GAP_SAMPLES = 2**24  # of silence after a burst
LEAD_IN_SAMPLES = 2**20
RESAMPLING = 1000  # the greatest ratio of two sample rates
FILE_VALUES = 2**25  # of measured channels, or any array in a file
THREADS = 256
BUFFER_BYTES = 2**28  # of the smallest buffer that GNU Radio can make for one stream
