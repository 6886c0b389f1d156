"""Blind statistics, the models that are learnt from them, and when to learn."""

from .base import AdaptiveDetectorBase
from .estimation import Modes, estimate_statistics, usable_codewords
from .models import PooledModel, pooled_model
from .native import AdaptiveDetector
from .tracking import Learner
