"""What both ends of a packet link must agree on."""

import itertools
import math
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

from ..._common import checks
from ...channel import linear_snrs
from ...code import PAPER_CODE, Code, CodeBase, checked_code
from ..fec.labels import Labels

DC_GAP = 3  # empty carriers on each side of DC, where a frequency offset moves a receiver's own DC
SAMPLE_RMS = 0.25  # of a burst, with full scale at 1
MOST_PHASE_BITS = 6
HIGHEST_PHASE_RATE = 0.875


@dataclass(frozen=True, repr=False)
class Profile:
    """A packet link's code and numerology. `load_profile` gives the built-in ones.

    Args:
        code: the payload's Code.
        fft_length: a multiple of 8, from 64 to 8192.
        codewords: in one OFDM symbol. Their carriers lie on both sides of a gap at DC.
        cyclic_prefix: in samples, from 16 to half the FFT length.
        interleaved: deal the carriers out to the codewords in turn, not in contiguous runs.
        sample_rate: in samples a second.
        code_rate: of the LDPC code, from 1/3 to 5/6, for air format 2. None is air format 1, which
            has no error correction.
        phase_bits: for each level, the bits of PSK that its phase carries, from 0 to 6. They make a
            coded profile a layered one, in air format 3.
        phase_rate: of the LDPC code on those bits, from 1/3 to 7/8.
    """

    code: CodeBase
    fft_length: int = 128
    codewords: int = 3
    cyclic_prefix: int = 32
    interleaved: bool = True
    sample_rate: float = 1e6
    code_rate: float | None = None
    phase_bits: tuple[int, ...] | None = field(default=None, kw_only=True)
    phase_rate: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        length = checks.integer("fft_length", self.fft_length, 64, 8192)
        checked = {
            "code": Code(checked_code(self.code).partition, self.code.amplitudes),
            "fft_length": length,
            "codewords": checks.integer("codewords", self.codewords, 1),
            "cyclic_prefix": checks.integer("cyclic_prefix", self.cyclic_prefix, 16, length // 2),
            "sample_rate": checks.number("sample_rate", self.sample_rate, 1, 1e12),
        }
        if self.code_rate is not None:
            checked["code_rate"] = checks.number("code_rate", self.code_rate, 0.333, 0.834)
        if self.phase_bits is not None or self.phase_rate is not None:
            checked |= self._checked_phases()
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if length % 8:
            raise ValueError(f"fft_length must be a multiple of 8, not {length}")
        if self.interleaved not in (False, True):
            raise ValueError(f"interleaved must be true or false, not {self.interleaved!r:.20}")
        most = length - 4 * DC_GAP - 2
        if not 32 <= self.carriers <= most:
            raise ValueError(
                f"{self.codewords} codewords take {self.carriers} carriers, and an FFT of {length} "
                f"has room for 32 to {most}; change codewords or fft_length"
            )
        if self.code.bits * self.codewords * 20 < self.fft_length:
            raise ValueError(
                f"a symbol of {length} samples would carry only {self.code.bits * self.codewords} "
                "bits, under the limit of one in 20 samples; use more codewords or a shorter FFT"
            )

    def _checked_phases(self) -> dict[str, Any]:
        if self.code_rate is None or self.phase_bits is None or self.phase_rate is None:
            raise ValueError("a layered profile needs all of code_rate, phase_bits and phase_rate")
        levels = len(self.code.partition)
        given = checks.numeric("phase_bits", self.phase_bits)
        if given.shape != (levels,):
            raise ValueError(
                f"phase_bits must have one number for each of the code's {levels} levels, not "
                f"{self.phase_bits!r:.40}"
            )
        bits = tuple(checks.integer("phase_bits", n, 0, MOST_PHASE_BITS) for n in given.tolist())
        if not bits[-1] or (bits[0] and not self.code.amplitudes[0]):
            raise ValueError(
                "phase_bits must be 0 for a level with no amplitude, and 1 or more for the "
                f"highest level, not {bits}"
            )
        rate = checks.number("phase_rate", self.phase_rate, 0.333, HIGHEST_PHASE_RATE)
        return {"phase_bits": bits, "phase_rate": rate}

    def __repr__(self) -> str:
        # Checkpoints are known by this text, so one that is not layered keeps that of 1.1.0.
        shown = (each.name for each in fields(self) if self.phase_bits or not each.kw_only)
        return f"Profile({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @property
    def carriers(self) -> int:
        """How many carriers are occupied."""
        return self.codewords * self.code.length

    @property
    def symbol_length(self) -> int:
        """Samples in a symbol with its prefix."""
        return self.fft_length + self.cyclic_prefix

    @property
    def bandwidth(self) -> float:
        """In Hz, from the lowest carrier's edge to the highest's."""
        return (self.carriers + 2 * DC_GAP + 1) * self.sample_rate / self.fft_length

    @property
    def bit_rate(self) -> float:
        """Bits a second during a payload, net of parity and pilots, on both layers."""
        rate = self.codewords * self.code.bits * self.sample_rate / self.symbol_length
        if self.code_rate is None:
            return rate
        expansion = float(1 + Labels(len(self.code.partition)).overhead(self.code_rate))
        if self.phase_bits is None or self.phase_rate is None:
            return rate / expansion
        on_codeword, on_parity = usual_phase_bits(self)
        coded = (on_codeword / self.code.length + (expansion - 1) * on_parity) / expansion
        net = self.phase_rate * (coded - self.phase_bits[-1] / pilot_spacing(self))
        return rate / expansion + net * self.carriers * self.sample_rate / self.symbol_length

    def noise_power(self, snr_db: Any) -> Any:
        """The noise in a sample for an SNR on the occupied carriers, or an array, at unit gain."""
        return SAMPLE_RMS**2 * self.fft_length / self.carriers / linear_snrs(snr_db)


def usual_phase_bits(profile: Profile) -> tuple[int, Fraction]:
    """Those of a codeword, and those that a subcarrier of parity is counted on to have.

    Parity takes its levels equally often only if the codewords do. Their labels' bits have a bias
    of about β, and a parity bit is the sum of two or more, so that its bias is at most β².
    """
    assert profile.phase_bits is not None
    bits, partition = profile.phase_bits, profile.code.partition
    levels = Labels(len(partition)).parity_levels
    even = Fraction(sum(bits[level] for level in levels), len(levels))
    bias = 1 - Fraction(len(partition) * min(partition), profile.code.length)
    return sum(count * each for count, each in zip(partition, bits)), even * (1 - bias**2)


def pilot_spacing(profile: Profile) -> int:
    """The carriers for each pilot of a phase layer. It takes at most one in 7 of the top level.

    That is about 3 pilots in a symbol of 96 carriers: enough for the symbol's common phase, and
    twice what 8 taps need at a Doppler shift of 0.1 of the symbol rate. With no factor in common
    with the carriers, the pilots move from symbol to symbol.
    """
    least = max(29, -(-7 * profile.code.length // profile.code.partition[-1]))
    return next(n for n in itertools.count(least) if math.gcd(n, profile.carriers) == 1)


def checked_profile(profile: object) -> Profile:
    """The argument, if it is a Profile."""
    if not isinstance(profile, Profile):
        raise TypeError(
            f"profile must be a Profile, such as pim.load_profile('4'), not {profile!r:.40}"
        )
    return profile


DEFAULT = "64"
# docs/simulation.md says how the codes were designed. Released profiles never change.
BUILT_IN = {
    "2": Profile(Code((20, 12))),
    "4": Profile(Code((18, 14))),
    "8": Profile(Code((17, 10, 5), (0, 0.558, 2.404))),
    "64": Profile(PAPER_CODE),
    "20mhz": Profile(PAPER_CODE, 2048, 37, 144, sample_rate=30.72e6),
    "coded-1": Profile(Code((16, 16)), code_rate=1 / 2),
    "coded-2": Profile(Code((16, 16)), code_rate=1 / 2),
    "coded-4": Profile(Code((16, 16)), code_rate=3 / 4),
    "coded-8": Profile(PAPER_CODE, code_rate=3 / 4),
    "coded-64": Profile(PAPER_CODE, code_rate=3 / 4),
    "coded-20mhz": Profile(PAPER_CODE, 2048, 37, 144, sample_rate=30.72e6, code_rate=3 / 4),
}
# The phase rates are the highest that need about the SNR of the amplitudes; but "fast" needs more.
BUILT_IN |= {
    f"layered-{name}": replace(BUILT_IN[f"coded-{base}"], phase_bits=bits, phase_rate=rate)
    for name, base, bits, rate in (
        ("1", "1", (0, 2), 0.8),
        ("2", "2", (0, 2), 0.8),
        ("4", "4", (0, 3), 0.78),
        ("8", "8", (0, 3, 4, 4), 0.77),
        ("64", "64", (0, 3, 4, 4), 0.77),
        ("fast", "8", (0, 4, 5, 5), 0.83),
        ("20mhz", "20mhz", (0, 3, 4, 4), 0.77),
    )
}
