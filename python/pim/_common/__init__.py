"""What every package needs: argument checks, limits, late imports, progress bars and words."""

from .lazy import lazy_names, lib, require
from .limits import FILE_VALUES
from .progress import progress_bar
from .words import counted, scaled
