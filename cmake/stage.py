"""The `gnuradio` package of a build tree: this gr-pim first, and then GNU Radio's own modules.

GNU Radio's __init__.py searches in the other order, so an installed gr-pim would hide this one.
"""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # noqa: F821
