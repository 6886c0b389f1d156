"""Noncoherent massive-SIMO OFDM with permutational index modulation (PIM).

After Vilà-Insa, Martí, Lamarca and Riba, "Low-Complexity Detection of Permutational Index
Modulation for Noncoherent Communications". Shapes are written with B codewords, K subcarriers,
L levels and N antennas.

The public interface is the names in ``__all__``, here and in `covariance` and `reference`. They
load on first use, so GNU Radio is imported only when a block is asked for.
"""

from ._common import lazy_names
from ._moved import serve_old_paths

__version__ = "1.2.0"

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".code": ["Code", "CarrierMap"],
        ".channel": ["Channel", "MeasuredChannel", "MultipathChannel", "noise_power"],
        ".channel.covariance": [],
        ".detector": ["Detector"],
        ".adaptive": ["AdaptiveDetector", "estimate_statistics"],
        ".design": ["predict_ser", "optimize_amplitudes", "design_code"],
        ".link": ["Profile", "PacketTransmitter", "PacketReceiver", "BurstSynchronizer"],
        ".files": [
            "load_code",
            "save_code",
            "load_profile",
            "save_profile",
            "load_statistics",
            "save_statistics",
            "load_channels",
        ],
        ".simulation": ["simulate", "simulate_packets", "plot"],
        ".blocks": [
            "mapper_bc",
            "simo_channel_cc",
            "measured_channel_cc",
            "codeword_extractor_cc",
            "detector_cb",
            "adaptive_detector_cb",
            "demapper_bb",
            "error_counter",
            "packet_transmitter",
            "multipath_channel_cc",
            "packet_receiver",
            "packet_test_source",
            "burst_synchronizer_cc",
            "packet_decoder",
        ],
        ".reference": [],
    },
)
serve_old_paths()
