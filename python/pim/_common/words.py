"""Words for messages."""


def counted(count: int, noun: str) -> str:
    """As in "1 file" and "2 files"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def scaled(value: float, unit: str, digits: int = 3) -> str:
    """As in "2.45 GHz"."""
    size = abs(float(f"{value:.{digits}g}"))
    prefixes = (("G", 1e9), ("M", 1e6), ("k", 1e3))
    prefix, factor = next((each for each in prefixes if size >= each[1]), ("", 1))
    return f"{value / factor:.{digits}g} {prefix}{unit}"
