"""Tables: from text or a workbook to rows of cells, to a grid of numbers, and to a matrix."""

from .rows import text_rows
from .table import read_table, without_labels
from .workbook import sheets
