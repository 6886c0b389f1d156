"""Monte Carlo error rates, and the figures made from them. Nothing here needs GNU Radio."""

from .figures import Figures
from .plots import check_plot_name, drawing, plot_sweep
from .point import METHODS, Point
from .scenario import Scenario
from .sweep import DEFAULT_METHODS, check_sweep_size, make_points, open_runner, simulate
