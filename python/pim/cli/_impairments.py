"""The options of the time-domain channel, which `channel` and `simulate` share."""

import argparse
import re
from typing import Any

import numpy as np

from .._common import checks
from ..channel import from_db
from ._options import list_of, number, whole

INTERFERER = (
    "add a white-noise interferer with its own multipath channel and this power, in dB "
    "above the signal"
)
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
    group = parser.add_argument_group("propagation" + " (only with --profile)" * sweep)

    def add(flag: str, kind: Any, default: Any, unit: str, text: str) -> None:
        action = group.add_argument(flag, type=kind, default=default, metavar=unit, help=text)
        defaults[action.dest] = default

    add(
        "--taps",
        whole,
        8,
        "COUNT",
        "the number of Rayleigh paths, one sample apart; 0 turns fading off (default: 8)",
    )
    add(
        "--delay-spread",
        float,
        3.0,
        "SAMPLES",
        "the delay, in samples, over which the taps' power falls by a factor of e (default: "
        "3, which gives 8 taps an RMS delay spread of 1.9 samples)",
    )
    add(
        "--tdl",
        str,
        None,
        "A-E",
        "use this tapped delay line (TDL) model of 3GPP TR 38.901, in place of --taps",
    )
    add(
        "--rms-delay-spread",
        seconds,
        None,
        "SECONDS",
        "the RMS delay spread of the --tdl model, in seconds, such as 300e-9 or 300ns",
    )
    add(
        "--path-delays",
        list_of(seconds, "0,110ns,1.2us"),
        None,
        "SECONDS",
        "the delays of your own paths, in seconds, such as 0,110ns,1.2us; they replace "
        "--taps and --tdl",
    )
    add(
        "--path-powers",
        list_of(float, "0,-3,-10"),
        None,
        "DB",
        "the relative power of each path of --path-delays, in dB, such as 0,-3,-10",
    )
    doppler = "the maximum Doppler shift, in Hz"
    if sweep:
        add(
            "--doppler",
            list_of(number, "0,400,1k"),
            (0.0,),
            "HZ",
            f"{doppler}; a list or a range sweeps it (default: 0)",
        )
        add(
            "--position",
            whole,
            None,
            "INDEX",
            "use only this position of the --measured channels, counted from 0 (default: all in "
            "turn)",
        )
    else:
        add("--doppler", number, 0.0, "HZ", f"{doppler} (default: 0)")
        add(
            "--position",
            list_of(whole, "0,5"),
            0,
            "INDEX",
            "the position of the --measured channels, counted from 0: one for the first "
            "recording, or one for each (default: 0)",
        )

    group = parser.add_argument_group(
        "impairments of the radios" + " (only with --profile)" * sweep
    )
    numbers, each = list_of(float, "0,1.5"), "; give one value, or one for each antenna"
    offset = "the carrier frequency offset, in Hz"
    if sweep:
        add("--frequency-offset", number, 0.0, "HZ", f"{offset} (default: 0)")
    else:
        add(
            "--frequency-offset",
            list_of(number, "5k,-9k"),
            0.0,
            "HZ",
            f"{offset}; give one value, or one for each recording (default: 0)",
        )
    add(
        "--clock-offset",
        float,
        0.0,
        "PPM",
        "how much faster the receiver samples than the transmitter, in ppm (default: 0)",
    )
    add("--gains", numbers, (0.0,), "DB", f"the receiver's gain, in dB{each} (default: 0)")
    add(
        "--phases",
        numbers,
        (0.0,),
        "DEGREES",
        f"the receiver's phase shift, in degrees{each} (default: 0)",
    )
    add(
        "--delays",
        numbers,
        (0.0,),
        "SAMPLES",
        f"the receiver's delay, in samples, which may be a fraction{each} (default: 0)",
    )
    add(
        "--dc",
        list_of(complex, "0.1,0.02-0.1j"),
        (0,),
        "VALUES",
        f"the DC offset, as a complex fraction of full scale such as 0.02-0.1j{each} (default: 0)",
    )
    add(
        "--bits",
        whole,
        None,
        "BITS",
        "quantise I and Q to this many bits, with full scale at 1 (default: no quantisation)",
    )
    add(
        "--tone",
        numbers,
        None,
        "DB",
        f"add an interfering tone with this power, in dB above the signal{each}",
    )
    add(
        "--tone-frequency",
        number,
        100e3,
        "HZ",
        "the tone's offset from the centre frequency, in Hz (default: 100k)",
    )
    add(
        "--iq-gain",
        numbers,
        (0.0,),
        "DB",
        f"the IQ imbalance's gain of Q over I, in dB{each} (default: 0)",
    )
    add(
        "--iq-phase",
        numbers,
        (0.0,),
        "DEGREES",
        f"the IQ imbalance's phase error, in degrees{each} (default: 0)",
    )
    add(
        "--phase-noise",
        number,
        0.0,
        "HZ",
        "the phase noise, as the oscillator's 3 dB linewidth in Hz (default: 0)",
    )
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
