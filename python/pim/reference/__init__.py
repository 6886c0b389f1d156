"""Pure-Python twins of the kernels and of the blocks built on them.

They have the names and signatures of the real ones, follow the paper's equations in double
precision, and reach no native code of this package. They are for reading and checking, not speed.
"""

from .._common import lazy_names

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".code": ["Code"],
        ".channel": ["Channel"],
        ".detector": ["Detector"],
        ".adaptive": ["AdaptiveDetector"],
        "..code": ["CarrierMap"],
        "..channel": ["noise_power"],
        ".blocks": [
            "mapper_bc",
            "simo_channel_cc",
            "detector_cb",
            "adaptive_detector_cb",
            "demapper_bb",
        ],
        "..blocks": ["codeword_extractor_cc"],
    },
)
