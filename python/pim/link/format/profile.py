"""What both ends of a packet link must agree on."""

from dataclasses import dataclass
from typing import Any

from ..._common import checks
from ...channel import linear_snrs
from ...code import PAPER_CODE, Code, CodeBase, checked_code
from ..fec.labels import Labels

DC_GAP = 3  # empty carriers on each side of DC, where a frequency offset moves a receiver's own DC
SAMPLE_RMS = 0.25  # of a burst, with full scale at 1


@dataclass(frozen=True)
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
    """

    code: CodeBase
    fft_length: int = 128
    codewords: int = 3
    cyclic_prefix: int = 32
    interleaved: bool = True
    sample_rate: float = 1e6
    code_rate: float | None = None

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
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if length % 8:
            raise ValueError(f"fft_length must be a multiple of 8, not {length}")
        if self.interleaved not in (False, True):
            raise ValueError(f"interleaved must be true or false, not {self.interleaved!r:.20}")
        if not 32 <= self.carriers <= (most := length - 4 * DC_GAP - 2):
            raise ValueError(
                f"{self.codewords} codewords take {self.carriers} carriers, and an FFT of {length} "
                f"has room for 32 to {most}; change codewords or fft_length"
            )
        if self.code.bits * self.codewords * 20 < self.fft_length:
            raise ValueError(
                f"a symbol of {length} samples would carry only {self.code.bits * self.codewords} "
                "bits, under the limit of one in 20 samples; use more codewords or a shorter FFT"
            )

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
        """Bits a second during a payload, net of parity."""
        rate = self.codewords * self.code.bits * self.sample_rate / self.symbol_length
        if self.code_rate is None:
            return rate
        return rate / float(1 + Labels(len(self.code.partition)).overhead(self.code_rate))

    def noise_power(self, snr_db: Any) -> Any:
        """The noise in a sample for an SNR on the occupied carriers, or an array, at unit gain."""
        return SAMPLE_RMS**2 * self.fft_length / self.carriers / linear_snrs(snr_db)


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
