"""Says in plain words what is amiss with a signal. Each sentence rests on a measurement."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common import counted, scaled
from ..link import Profile, strongest_tone
from . import settings
from .inputs import examine_inputs, loud_echoes
from .listening import Hearing, listen
from .survey import Survey

_CLIPPED = 0.002  # of the samples
_FAINTEST_TONE = 0.01  # of the power
_NAMED = 8  # inputs


class Outcome(NamedTuple):
    """How the receiver did, on the whole stream."""

    decoded: int
    lost: int
    notices: list[str]


def _decibels(power: float) -> float:
    return 10 * float(np.log10(power + 1e-30))


def _inputs(chosen: np.ndarray) -> str:
    """As in "Inputs 0, 2 are", counted from 0."""
    numbers = np.flatnonzero(chosen).tolist()
    if len(numbers) == 1:
        return f"Input {numbers[0]} is"
    more = f" and {len(numbers) - _NAMED} more" * (len(numbers) > _NAMED)
    return f"Inputs {', '.join(map(str, numbers[:_NAMED]))}{more} are"


def _misread(survey: Survey) -> bool:
    """Integers that are read as floats span every exponent."""
    sizes = abs(survey.excerpt[:20_000, :8].view(np.float32))
    low, high = np.percentile(sizes[sizes > 0], [10, 90]) if sizes.any() else (1, 1)
    return (
        high < 1e-20 or high / 1e12 > low or survey.broken > 0.05 * survey.length * survey.antennas
    )


def _piled_up(values: np.ndarray) -> np.ndarray:
    """How many of each column are at its top, if far fewer are at the next value down."""

    def at_the_top(values: np.ndarray) -> np.ndarray:
        top = values.max(axis=0)
        return values >= top - 1e-5 * abs(top)

    counts = (top := at_the_top(values)).sum(axis=0)
    return counts * (counts > 4 * at_the_top(np.where(top, -1e30, values)).sum(axis=0))


def _clipping(excerpt: np.ndarray, powers: np.ndarray) -> str | None:
    parts = excerpt.view(np.float32)
    at_rails = (_piled_up(parts) + _piled_up(-parts)).reshape(-1, 2).mean(axis=1)
    counts = np.maximum(at_rails, _piled_up(powers))
    # Of the samples that are not silence. Noise has a fourth moment of 2, and a carrier of 1.
    crest = np.mean(powers**2, axis=0) / (powers.mean(axis=0) ** 2 + 1e-300)
    shares = (counts - 8) / len(parts) * np.maximum(crest / 2, 1)
    if not (clipped := shares > _CLIPPED).any():
        return None
    return (
        f"{_inputs(clipped)} clipping: {min(shares.max(), 1):.1%} of the samples are at the "
        "converter's limit. Lower the gain."
    )


def _tone(hearing: Hearing) -> tuple[str | None, float]:
    """A sentence, and the tone's share of the power."""
    profile = hearing.finder.layout.profile
    size, samples = profile.symbol_length, hearing.samples[:, :16]
    count = min(len(samples), max(2**18 // samples.shape[1], 8 * size)) // size
    if count < 4:
        return None, 0
    samples = samples[: count * size] - samples[: count * size].mean(axis=0)
    if (cycles := strongest_tone(samples.reshape(count, size, -1))) is None:
        return None, 0
    # Uncoded bursts have lines of their own, a symbol rate apart, and a tone stands alone.
    span = min(count, 8) * size
    waves = np.exp(-2j * np.pi * np.outer(cycles + np.arange(-6, 7) / size, np.arange(span)))
    stretches = samples[: len(samples) // span * span].reshape(-1, span, samples.shape[1])
    lines = np.mean(abs(waves / span @ stretches) ** 2, axis=0).sum(axis=1)
    power = (lines[6] - np.median(lines)) * (lines[6] > 2.5 * np.sort(lines)[-3])
    share = float(power / (np.sum(abs(samples).astype(float) ** 2) / len(samples) + 1e-300))
    if share < _FAINTEST_TONE:
        return None, 0
    hertz = ((cycles + 0.5) % 1 - 0.5) * profile.sample_rate + hearing.shift
    return (
        f"A tone at {scaled(hertz, 'Hz')} from the centre has {share:.1%} of the power. The "
        "receiver takes tones out; if packets are lost, move the frequency away from it."
    ), share


def _of_inputs(hearing: Hearing, powers: np.ndarray, distorted: bool) -> Iterator[str]:
    (lags, dead), profile = examine_inputs(hearing), hearing.finder.layout.profile
    prefix, echoes = profile.cyclic_prefix, None
    if (dead := dead & (powers > 0)).any():
        louder = _decibels(powers[dead].max() / np.median(powers[np.isfinite(lags)]))
        loud = f", {louder:.0f} dB over the others' power" * (louder > 3)
        yield (
            f"{_inputs(dead)} dead, or in a deep fade, with only noise{loud}. Check cables, "
            "antenna ports and gains."
        )
    with_the_best = abs(lags - lags[hearing.bursts[0].header.snrs().argmax()]) <= prefix
    if not distorted and with_the_best.any() and (echoes := loud_echoes(hearing, with_the_best)):
        yield (
            f"Echoes past the prefix of {prefix} samples have {echoes:.0%} of the power. Lower the "
            "sample rate, or use a profile with a longer cyclic_prefix."
        )
    # An input may hear an echo best, and the first path hardly at all.
    if (late := lags > (profile.fft_length if echoes else prefix)).any():
        yield (
            f"{_inputs(late)} late by {'up to ' * int(late.sum() > 1)}{lags[late].max():.0f} "
            f"samples, and the prefix has {prefix}. Start all inputs on one time base."
        )


def _of_no_bursts(survey: Survey, tone_share: float) -> str:
    _, spectrum = survey.spectrum()
    _, timeline = survey.timeline()
    level = _decibels(float(survey.excerpt.var(axis=0, dtype=complex).real.mean()))
    low, high = np.percentile(spectrum, [8, 75])
    bursty = len(timeline) > 8 and timeline.max() > 3 * np.median(timeline)
    if tone_share > 0.5:
        return "No burst shows beside it."
    if bursty or (high > 4 * low and survey.length > 8192):
        return (
            f"There is power at {level:.0f} dBFS that is not white noise, but no burst of gr-pim "
            "shows in it. Check the frequency, and that the transmitter is on."
        )
    return (
        f"There is no signal, only noise{' and the tone' * (tone_share > 0)} at {level:.0f} dBFS. "
        "Check the frequency, the gains, the cables and the antenna port."
    )


def _wrong_setting(
    survey: Survey, hearing: Hearing, profile: Profile, offset: float, raw: bool
) -> str | None:
    return (
        settings.other_profile(hearing.samples, profile.sample_rate, profile, hearing.offset)
        or (None if hearing.has_headers else settings.other_tuning(survey, profile, raw))
        or (settings.other_antennas(survey, profile, offset) if raw else None)
        or (None if hearing.has_headers else settings.too_slow(survey, profile))
    )


def _unusable(survey: Survey, raw: bool) -> str | None:
    if not survey.length:
        return "There is no signal: the stream has no samples."
    if (raw or survey.broken) and _misread(survey):
        return "The samples do not look like complex floats; give their --format, such as ci16."
    if not survey.excerpt.any():
        return "There is no signal: every sample is zero. Check the radio and its antenna port."
    return None


def diagnose(
    survey: Survey, profile: Profile, offset: float, outcome: Outcome, raw: bool
) -> list[str]:
    """Sentences; none if nothing is amiss.

    Args:
        offset: in Hz, as the receiver was told it.
        raw: whether the samples' format and number of antennas are only the user's word.
    """
    if not outcome.decoded and (sentence := _unusable(survey, raw)):
        return [sentence]
    with np.errstate(all="ignore"):
        hearing = listen(survey.excerpt, survey.rate, profile, offset)
        wrong = None if outcome.decoded else _wrong_setting(survey, hearing, profile, offset, raw)
        if wrong:  # then a header that was read is no evidence of anything else
            return [wrong]
        notices = [f"{text[0].upper()}{text[1:]}." for text in outcome.notices]
        return [*notices, *_faults(survey, hearing, outcome)]


def _faults(survey: Survey, hearing: Hearing, outcome: Outcome) -> Iterator[str]:
    excerpt = survey.excerpt
    powers = excerpt.real.astype(float) ** 2 + excerpt.imag**2
    tone, tone_share = _tone(hearing)
    clipping = _clipping(excerpt, powers) if tone_share < 0.9 else None
    yield from filter(None, (clipping, tone))
    if survey.broken:
        yield f"The stream has {counted(survey.broken, 'value')} of NaN, Inf or absurd size."
    if (silent := ~(excerpt != excerpt[0]).any(axis=0)).any():
        yield f"{_inputs(silent)} dead, with samples that never change. Check the radio's channels."
    if hearing.bursts:
        distorted = bool(clipping) or tone_share > 0.03
        yield from _of_inputs(hearing, powers.mean(axis=0) * ~silent, distorted)
    if hearing.bursts and outcome.lost > outcome.decoded:
        snr = _decibels(float(np.median([burst.header.snr for burst in hearing.bursts])))
        yield (
            f"Headers are read at an SNR of {snr:.1f} dB on {counted(survey.antennas, 'antenna')}, "
            "but the payloads fail. Raise the SNR or use a sturdier profile, and give both ends "
            "the same --code if one has it."
        )
    elif not (outcome.decoded or outcome.lost or outcome.notices):
        yield _of_no_bursts(survey, tone_share)
