"""Monte Carlo error rates, and the figures made from them. Nothing here needs GNU Radio."""

from .job import Job
from .link.air import Air, Transmitter
from .link.burst_power import BurstPowerMeter, Powers, sample_powers
from .link.packet_sweep import simulate_packets
from .link.packets import PacketResult
from .methods import KINDS, METHODS, WARM_UP
from .plotting.curves import RATES, plot, plot_packets, plot_sweep
from .plotting.figures import Figures
from .plotting.plots import LOOK, STYLES, check_plot_name, drawing, literal
from .point import Point
from .result import interval
from .scenario import Scenario
from .sweep import DEFAULT_METHODS, check_sweep_size, make_points, open_runner, simulate
