"""Detectors that are fitted to received codewords, and how to choose between them blindly."""

from .gains import LONG, Gains
from .kalman import KalmanBank, Track
from .model import RECENT, Model, RunningClosure, eye_closure
from .pooled import PooledModel, energy_model, pooled_model
from .selection import best_model
