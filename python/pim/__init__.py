"""Noncoherent massive-SIMO OFDM with permutational index modulation (PIM).

After Vilà-Insa, Martí, Lamarca and Riba, "Low-Complexity Detection of Permutational Index
Modulation for Noncoherent Communications". Shapes are written with B codewords, K subcarriers,
L levels and N antennas.

The public interface is the names in ``__all__``, here and in `covariance` and `reference`. They
load on first use, so GNU Radio is imported only when a block is asked for.
"""

from ._lazy import lazy_names

__version__ = "1.0.0"

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".covariance": [],
        ".reference": [],
        ".code": ["Code"],
        ".carriers": ["CarrierMap"],
        ".channel": ["Channel"],
        ".detector": ["Detector"],
        "._statistics": ["noise_power"],
        ".measured": ["MeasuredChannel"],
        ".estimation": ["estimate_statistics"],
        ".adaptive": ["AdaptiveDetector"],
        ".prediction": ["predict_ser"],
        ".design": ["optimize_amplitudes", "design_code"],
        ".simulation.sweep": ["simulate"],
        ".files.codes": ["load_code", "save_code"],
        ".files.statistics": ["load_statistics", "save_statistics"],
        ".files.channels": ["load_channels"],
        ".profile": ["Profile"],
        ".files.profiles": ["load_profile", "save_profile"],
        ".link.transmitter": ["PacketTransmitter"],
        ".link.receiver": ["PacketReceiver"],
        ".link.multipath": ["MultipathChannel"],
        ".blocks.packets": ["packet_transmitter", "packet_receiver"],
        ".blocks.multipath": ["multipath_channel_cc"],
        ".blocks.measured": ["measured_channel_cc"],
        ".blocks.native": [
            "mapper_bc",
            "simo_channel_cc",
            "detector_cb",
            "adaptive_detector_cb",
            "demapper_bb",
        ],
        ".blocks.extractor": ["codeword_extractor_cc"],
        ".blocks.error_counter": ["error_counter"],
    },
)
