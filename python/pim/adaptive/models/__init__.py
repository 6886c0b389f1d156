"""Detectors that are fitted to received codewords, and how to choose between them blindly."""

from .gains import Gains
from .model import Model, RunningClosure, clearly_less, eye_closure
from .pooled import PooledModel, energy_model, pooled_model, signal_modes
from .subcarriers import looks_distinct, subcarrier_model
