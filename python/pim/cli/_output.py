"""What the commands print."""

from collections.abc import Sequence
from typing import Any

from ..code import CodeBase
from ..files import printable


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], left: int = 1) -> None:
    """Print aligned columns: the first `left` flush left, the others flush right."""
    cells = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    for row in cells:
        padded = [
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths))
        ]
        print("  ".join(padded).rstrip())


def commas(values: Sequence[object], spec: str = "") -> str:
    """Values as an option takes them."""
    return ",".join(format(value, spec) for value in values)


def describe_code(code: CodeBase) -> str:
    """The code's facts, in two lines."""
    size = str(code.size) if code.bits < 64 else f"2^{code.spectral_efficiency * code.length:.2f}"
    return (
        f"Code     partition {commas(code.partition)}, "
        f"amplitudes {commas(code.amplitudes.tolist(), '.4g')}, K = {code.length}\n"
        f"         {size} codewords, {code.bits} bits each, "
        f"spectral efficiency {code.spectral_efficiency:.4f}, rate {code.rate:.4f}"
    )


def rate_of(result: Any, name: str) -> str:
    """One of a result's error rates or, with no errors, its upper bound."""
    rate = getattr(result, name)
    return f"{rate:.2e}" if rate else f"<{getattr(result, name + '_high'):.1e}"


def print_signal(snr_db: float, sinr_db: float, offset: float) -> None:
    """The SINR stands beside the SNR if it is 1 dB lower or more."""
    sinr = f", SINR {sinr_db:.1f} dB" if sinr_db <= snr_db - 1 else ""
    print(f"Signal   SNR {snr_db:.1f} dB{sinr}, frequency offset {round(offset)} Hz")


def print_written(*paths: object) -> None:
    """The last line of a report. None stands for a file that was not written."""
    *first, last = [printable(str(path)) for path in paths if path is not None]
    print(f"\nWrote {', '.join(first)}{' and ' * bool(first)}{last}.")
