"""The paper's detectors, which are given the channel's statistics."""

from .base import Decisions, DetectorBase, EngineBase, checked_samples
from .basis import find_basis, fold
from .methods import DETECTORS, checked_method, detectors_for, trellis_states
from .native import Detector, NativeEngine
from .screen import FULL_SCALE, rounded
from .weights import method_forms
from .whitening import Whitening, find_whitening, snr_eigenvalues
