"""Forward error correction (FEC): 5G NR's LDPC code, Gray labels and rate matching."""
