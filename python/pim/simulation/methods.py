"""The kinds of method whose errors a simulation counts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common import lib
from ..adaptive import AdaptiveDetector
from ..code import Code, CodeBase, count_errors
from ..detector import DETECTORS, method_forms, trellis_states
from .draws import Draws, SampleDraws

WARM_UP = 500  # codewords that the adaptive detector learns from before each chunk
_FAR = 2**50  # those come from this far along the same streams


class Batch(NamedTuple):
    """Codewords that all methods see."""

    first: int
    sent: np.ndarray  # (B, K) levels
    forms: np.ndarray  # (forms, B, K): those that the method asked for


class Counter(NamedTuple):
    """A method at work on one chunk."""

    errors: Callable[[Batch], np.ndarray]  # (B, 3): wrong symbols, bits and codewords
    weights: np.ndarray | None = None  # of the forms that it reads; one pass makes every method's


class Method(ABC):
    """A way to decide a code's levels."""

    needs_samples = False

    @abstractmethod
    def counter(self, draws: Draws, first: int) -> Counter:
        """For the chunk that starts at this codeword."""

    def bits(self, code: Code) -> int:
        """That errors are counted on, in a codeword."""
        return code.bits

    def information(self, code: Code) -> float:
        """Bits that a codeword carries."""
        return code.bits

    def least_error(self, code: CodeBase) -> tuple[float, float]:
        """The symbols and bits that go wrong together: here, in one swap."""
        return 2, max(code.bits / 2, 1)

    def extra_work(self, code: Code) -> int:
        """For a codeword, beyond what any method takes."""
        return 0


class Informed(Method):
    """One of the paper's detectors, told the channel's statistics."""

    def __init__(self, detector: str) -> None:
        self._detector = detector

    def counter(self, draws: Draws, first: int) -> Counter:
        code = draws.code
        forms = method_forms(self._detector, code.amplitudes**2, draws.eigenvalues, draws.antennas)
        decider = forms.decider(code)
        return Counter(
            lambda batch: count_errors(code, batch.sent, decider.decide(batch.forms)[0]),
            forms.weights,
        )


class Trellis(Informed):
    """One whose time goes with the number of states."""

    def extra_work(self, code: Code) -> int:
        return trellis_states(code.partition)


class Genie(Method):
    """BQUE: sorts ABQUE's estimates, each made with the weights of the level that was sent."""

    def counter(self, draws: Draws, first: int) -> Counter:
        code = draws.code
        forms = method_forms("abque", code.amplitudes**2, draws.eigenvalues, draws.antennas)
        decider = forms._replace(rule=lib.Rule.sort).decider(code)

        def errors(batch: Batch) -> np.ndarray:
            estimates = np.take_along_axis(batch.forms, batch.sent[None], 0)
            return count_errors(code, batch.sent, decider.decide(estimates)[0])

        return Counter(errors, forms.weights)


class Adaptive(Method):
    """Learns the channel from samples, afresh for each chunk so that chunks stay independent."""

    needs_samples = True

    def counter(self, draws: Draws, first: int) -> Counter:
        assert isinstance(draws, SampleDraws)
        code, detector = draws.code, AdaptiveDetector(draws.code, draws.antennas)
        for start in range(_FAR + first, _FAR + first + WARM_UP, 10):
            detector.learn(draws.received(code.modulate(draws.codewords(start, 10)), start))

        def errors(batch: Batch) -> np.ndarray:
            y = draws.received(code.modulate(batch.sent), batch.first)
            return count_errors(code, batch.sent, detector.detect(y))

        return Counter(errors)


class Uncoded(Method):
    """Equally likely levels at unit power, each decided alone by ML, with Gray labels."""

    def counter(self, draws: Draws, first: int) -> Counter:
        energies = draws.code.amplitudes**2
        energies = energies / energies.mean()
        weights = method_forms("ml", energies, draws.eigenvalues, draws.antennas).weights
        costs = draws.forms(weights, energies)

        def errors(batch: Batch) -> np.ndarray:
            generator = np.random.Philox(key=draws.seed, counter=batch.first * draws.code.length)
            words = generator.random_raw(batch.sent.shape)
            sent = (words % np.uint64(len(energies))).astype(np.uint8)
            flips = sent ^ costs(sent, batch.first).argmin(axis=0).astype(np.uint8)
            symbols = (flips > 0).sum(axis=1)
            bits = np.unpackbits(flips ^ flips >> 1, axis=1).sum(axis=1)  # Gray's map is linear
            return np.stack([symbols, bits, symbols > 0], axis=1).astype(np.int64)

        return Counter(errors)

    def bits(self, code: Code) -> int:
        return code.length * (len(code.partition) - 1).bit_length()

    def information(self, code: Code) -> float:
        return code.length * math.log2(len(code.partition))

    def least_error(self, code: CodeBase) -> tuple[float, float]:
        return 1, 1


KINDS: dict[str, Method] = {
    **{name: Informed(name) for name in DETECTORS},
    "viterbi": Trellis("viterbi"),
    "adaptive": Adaptive(),
    "bque": Genie(),
    "uncoded": Uncoded(),
}
METHODS = tuple(KINDS)
