"""Reading and writing what users store. docs/files.md describes the formats.

`formats/` has our own files, `recordings/` IQ samples, and `importers/` other programs' arrays and
tables. All three read and write through the modules beside them, which keep a file from being
half written, misnamed or written over an input.
"""

from .atomic import (
    PathLike,
    check_readable,
    check_writable,
    replacing,
    replacing_from_memory,
    spare_name,
    write_text,
    writing_together,
)
from .formats import (
    BurstLog,
    Checkpoint,
    load_code,
    load_profile,
    save_channels,
    save_code,
    save_profile,
    save_statistics,
    write_table,
    writing_log,
)
from .guard import guarding_inputs
from .importers import Reading, load_channels, load_statistics, read_channels
from .names import check_output
from .recordings import (
    MOST_ANNOTATIONS,
    Annotation,
    PipedSamples,
    Samples,
    check_recording_name,
    file_names,
    is_pipe,
    open_recording,
    writing_recording,
)
from .text import printable
