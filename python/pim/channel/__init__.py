"""A channel's statistics and their models, and the emulators: fading, measured and multipath."""

from .base import ChannelBase
from .covariance import exponential, local_scattering, planar, rician
from .delay_profile import delay_profile_name, replaces_taps
from .doppler import BETWEEN_KNOTS, KNOTS_A_PERIOD, ClarkeGains
from .fading import Fading, GaussianFading, white_noise
from .interference import checked_interference, with_interference
from .line_of_sight import strongest_mode
from .measured import (
    MeasuredChannel,
    ReplayedFading,
    at_unit_power,
    checked_responses,
    root_mean_square,
    spread_subcarriers,
)
from .mixer import Mixer, Source
from .multipath import Multipath, MultipathChannel
from .native import Channel
from .propagation import paths_of
from .radios import Clock, Inputs, Interference, Oscillator, Stream
from .statistics import (
    Statistics,
    adjoint,
    check_covariance_shape,
    checked_covariance,
    checked_noise,
    eigenmodes,
    from_db,
    linear_snrs,
    mean_power,
    noise_power,
    sample_covariance,
    whitened,
    without_rounding,
)
from .tdl import has_line_of_sight
