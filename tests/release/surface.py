"""What a program written against gr-pim can rely on, in a form that JSON holds."""

import argparse
import dataclasses
import importlib
import inspect
import re
from pathlib import Path
from unittest import mock

import numpy as np
import yaml
from gnuradio import pim
from gnuradio.pim.cli import COMMANDS, main
from gnuradio.pim.simulation import scenario

ROOT = Path(__file__).resolve().parents[2]


def _parameters(function):
    """Each one's name, kind and default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _members(name, kind):
    """Those that gr-pim defines, and not those that a block inherits from GNU Radio."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.pim")]
    theirs = {key for base in kind.__mro__ if base not in ours for key in vars(base)}
    for key in sorted({key for base in ours for key in vars(base)} - theirs):
        if not key.startswith("_"):
            member = getattr(kind, key)
            yield f"{name}.{key}", _parameters(member) if inspect.isfunction(member) else []


def names():
    """Public names and their members, with their parameters."""
    found = {}
    for prefix, module in (
        ("", pim),
        ("covariance.", pim.covariance),
        ("reference.", pim.reference),
    ):
        for name in module.__all__:
            value = getattr(module, name)
            found[prefix + name] = _parameters(value) if callable(value) else []
            if inspect.isclass(value):
                found.update(_members(prefix + name, value))
    return found


def flags():
    """Each command's flags and positional arguments, with their defaults."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"gnuradio.pim.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = {
                    "default": repr(action.default),
                    "required": action.required,
                }
    return found


def grc_blocks():
    """Each block's parameters with their defaults, and its ports."""
    found = {}
    for path in sorted((ROOT / "grc").glob("*.yml")):
        block = yaml.safe_load(path.read_text())
        found[block["id"]] = {
            "parameters": {each["id"]: each.get("default") for each in block["parameters"]},
            **{
                side: [port.get("id", port.get("dtype")) for port in block.get(side, [])]
                for side in ("inputs", "outputs")
            },
        }
    return found


def headers():
    """Each installed header, with the types and functions that it declares."""
    found = {}
    for path in sorted((ROOT / "include" / "gnuradio" / "pim").glob("*.h")):
        code = re.sub("//.*", "", path.read_text())
        names = re.findall(r"(?:struct|class) (\w+)|\w[*&>]? (\w+)\(", code)
        found[path.name] = sorted({kind or function for kind, function in names})
    return found


def link_arrays():
    """Samples of the longest bursts, which take several LDPC blocks, and of a moving channel."""
    payload, found = np.random.default_rng(0).bytes(4096), {}
    layered = "layered-1", "layered-4", "layered-8", "layered-fast", "layered-20mhz"
    for name in ("8", "coded-1", "coded-4", "coded-8", "coded-20mhz", *layered):
        burst = pim.PacketTransmitter(pim.load_profile(name), lead_in=300)(payload)
        found[name] = np.append(burst[::97], len(burst))
    transmitter = pim.PacketTransmitter(pim.load_profile("layered-8"))
    found["two streams"] = transmitter(payload[:500], extra=payload[500:900])[::13]
    standard = {"rms_delay_spread": 3e-7, "sample_rate": 2e7, "doppler": 400}
    for name, paths in (
        *((tdl, {"tdl": tdl, **standard}) for tdl in "ABCDE"),
        ("paths", {"path_delays": [0, 2.5e-6], "path_powers_db": [0, -3]}),
    ):
        channel = pim.MultipathChannel(np.eye(2), 0.1, 7, **paths)
        found[name] = channel(np.exp(0.01j * np.arange(1000) ** 2))[::13]
    faults = {"doppler": 400, "phase_noise": 20, "tone_power": 0.1, "tone_frequency": 1e5}
    channel = pim.MultipathChannel(np.eye(2), 0.1, 7, iq_gain=0.5, iq_phase=3, **faults)
    return {**found, "moving": channel(np.exp(0.01j * np.arange(4000) ** 2))[::13]}


def write_link_files():
    """Test packets, their errors and log, a mixture and packet results, in the current folder."""
    link = "--profile coded-8 --packet-size 120"
    for command in (
        f"send --test 3 {link} --out test-packets",
        "analyze test-packets --out analysis",
        "channel test-packets test-packets --antennas 2 --snr 15 --start 0,900 --interferer 0 "
        "--seed 7 --out mixed",
        f"simulate {link} --antennas 2 --snr=-20,40 --packets 4 --workers 1 --out packets.csv",
    ):
        assert main(command.split()) == 0


def seeded_arrays():
    """What seeds give, in every part that draws."""
    code, covariance = pim.Code((3, 2, 1)), pim.covariance.exponential(4, 0.7)
    levels = code.encode(np.unpackbits(np.arange(25, dtype=np.uint8) * 37).reshape(-1, code.bits))
    x, ramp = code.modulate(levels), np.exp(0.01j * np.arange(200) ** 2)
    responses = np.exp(1j * np.arange(3 * 6 * 4).reshape(3, 6, 4))
    y = pim.Channel(covariance, 0.1, 7)(x)
    impairments = {"frequency_offset": 3e3, "clock_offset": 50, "delays": [0, 1.5, 0, 2], "dc": 0.1}
    return {
        "levels": levels,
        "rayleigh": y,
        "rician": pim.Channel(covariance, 0.1, 7, rician_factor=2)(x),
        "measured": pim.MeasuredChannel(responses, 0.1, 7, hold=2)(x),
        "multipath": pim.MultipathChannel(covariance, 0.1, 7, **impairments)(ramp),
        "allocated": pim.CarrierMap(code, 16).allocate(x[:4]),
        **{
            method: pim.Detector(code, covariance, 0.1, method).detect(y)
            for method in ("ml", "viterbi", "abque", "hsnr", "ed")
        },
    }


def _exponential(antennas, rho):
    """A checkpoint is filed under a matrix's bytes, and AVX-512 rounds powers otherwise."""
    matrix = pim.covariance.exponential(antennas, rho)
    exact = [[rho ** abs(i - j) for j in range(antennas)] for i in range(antennas)]
    np.testing.assert_allclose(matrix, exact, rtol=1e-15)
    return np.array(exact, matrix.dtype)


def seeded_rates(**options):
    """A sweep's rows, on both of simulation's paths."""
    methods = ["ml", "abque", "hsnr", "ed", "bque", "uncoded"]
    common = {"antennas": 8, "methods": methods, "errors": 10**6, "codewords": 3000, **options}
    code = pim.Code((3, 2, 1))
    with mock.patch.object(scenario, "exponential", _exponential):
        rows = pim.simulate(code, 5, **common) + pim.simulate(code, 5, rician_factor=2, **common)
    return [dataclasses.asdict(row) for row in rows]
