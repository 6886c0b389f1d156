"""Monte Carlo error rates, and the figures made from them. Nothing here needs GNU Radio."""

from .air import Air, Transmitter
from .burst_power import BurstPowerMeter, Powers, sample_powers
from .curves import RATES, plot, plot_packets, plot_sweep
from .figures import Figures
from .job import Job
from .methods import KINDS, METHODS, WARM_UP
from .packet_sweep import simulate_packets
from .packets import PacketResult
from .plots import LOOK, STYLES, check_plot_name, drawing, literal
from .point import Point
from .result import interval
from .scenario import Scenario
from .sweep import DEFAULT_METHODS, check_sweep_size, make_points, open_runner, simulate
