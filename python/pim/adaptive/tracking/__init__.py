"""When to fit a model, when to drop it, and what decides meanwhile."""

from .learner import Learner
