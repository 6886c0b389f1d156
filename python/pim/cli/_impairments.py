"""The options of the time-domain channel, which `channel` and `simulate` share."""

import argparse
import re
from typing import Any

import numpy as np

from .._common import checks
from ..channel import from_db
from ._options import list_of, number, whole

INTERFERER = "white noise through a channel of its own, this much over the signal's power"
_PASSED_ON = """
    taps delay_spread tdl rms_delay_spread path_delays frequency_offset clock_offset delays dc bits
    tone_frequency iq_gain iq_phase phase_noise
""".split()
_EXPONENTS = {"n": "e-9", "u": "e-6", "µ": "e-6", "μ": "e-6", "m": "e-3", "": ""}


def seconds(text: str) -> float:
    """A time that may be typed as 300ns, 0.3us or 300e-9."""
    if match := re.fullmatch(r"\s*([-+]?[\d.]+)\s*([nuµμm]?)s?\s*", text):
        return float(match[1] + _EXPONENTS[match[2]])
    return float(text)


def add_options(parser: argparse.ArgumentParser, sweep: bool = False) -> dict[str, Any]:
    """Returns their defaults. With `sweep` --doppler takes a list, and without it a recording's
    --position and --frequency-offset do."""
    defaults = {}
    group = parser.add_argument_group("propagation" + ", with --profile" * sweep)

    def add(flag: str, kind: Any, default: Any, unit: str, text: str | None = None) -> None:
        action = group.add_argument(flag, type=kind, default=default, metavar=unit, help=text)
        defaults[action.dest] = default

    add("--taps", whole, 8, "COUNT", "0 is no fading (default: 8)")
    decay = "the decay constant of the taps' power (default: 3, an RMS spread of 1.9 with 8 taps)"
    add("--delay-spread", float, 3.0, "SAMPLES", decay)
    add("--tdl", str, None, "A-E", "that model of 3GPP TR 38.901, in place of those taps")
    add("--rms-delay-spread", seconds, None, "SECONDS", "of the --tdl, such as 300ns")
    own = "of your own paths, in place of either, such as 0,110ns,1.2us"
    add("--path-delays", list_of(seconds, "0,110ns,1.2us"), None, "SECONDS", own)
    add("--path-powers", list_of(float, "0,-3,-10"), None, "DB", "of those paths, at any scale")
    if sweep:
        add("--doppler", list_of(number, "0,400,1k"), (0.0,), "HZ", "greatest shifts, or a range")
        add("--position", whole, None, "INDEX", "of those --measured (default: all in turn)")
    else:
        add("--doppler", number, 0.0, "HZ", "the greatest shift")
        where = "of those --measured: the first recording's, or each one's (default: 0)"
        add("--position", list_of(whole, "0,5"), 0, "INDEX", where)

    group = parser.add_argument_group("radios (a list has one value, or one for each antenna)")
    numbers = list_of(float, "0,1.5")
    if sweep:
        add("--frequency-offset", number, 0.0, "HZ")
    else:
        each = "one value, or one for each recording"
        add("--frequency-offset", list_of(number, "5k,-9k"), 0.0, "HZ", each)
    add("--clock-offset", float, 0.0, "PPM")
    add("--gains", numbers, (0.0,), "DB")
    add("--phases", numbers, (0.0,), "DEGREES")
    add("--delays", numbers, (0.0,), "SAMPLES")
    add("--dc", list_of(complex, "0.1,0.02-0.1j"), (0,), "VALUES")
    add("--bits", whole, None, "BITS", "of the converters, with full scale at 1")
    add("--tone", numbers, None, "DB", "an unwanted carrier's power over the signal's")
    add("--tone-frequency", number, 100e3, "HZ", "its place in the band (default: 100k)")
    add("--iq-gain", numbers, (0.0,), "DB", "of Q over I")
    add("--iq-phase", numbers, (0.0,), "DEGREES", "Q's error")
    add("--phase-noise", number, 0.0, "HZ", "the oscillator's 3 dB linewidth")
    return defaults


def impairments_from(options: argparse.Namespace) -> dict[str, Any]:
    """`MultipathChannel`'s arguments, less the Doppler shift. `tone` is over the signal's power."""
    if len({len(options.gains), len(options.phases)} - {1}) > 1:
        raise ValueError("--gains and --phases differ in length; give one value for each antenna")
    if (options.path_delays is None) != (options.path_powers is None):
        raise ValueError("--path-delays and --path-powers go together; give both")
    gains = np.sqrt([from_db("--gains", gain) for gain in options.gains])
    phases = np.radians([checks.number("--phases", phase) for phase in options.phases])
    found = {name: getattr(options, name) for name in _PASSED_ON}
    found["path_powers_db"] = options.path_powers
    found["gains"] = gains * np.exp(1j * phases)
    found["tone"] = np.array([from_db("--tone", tone) for tone in options.tone or ()] or 0.0)
    if options.tone is None:
        found["tone_frequency"] = 0.0
    return found
