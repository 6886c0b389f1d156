"""Predicts error rates, and searches for codes."""

from .prediction import predict_ser
from .search import design_code, optimize_amplitudes
