"""Decoding: from a burst to a payload that passes its CRC, by the cheapest attempt that will do."""
