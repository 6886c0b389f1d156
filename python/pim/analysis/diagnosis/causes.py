"""The causes that the diagnosis knows. Each is a function from the evidence to its findings.

To add one, measure its evidence in `Evidence`, and enter it in `CAUSES`, with the causes that can
mimic it. Give it a row in the table of tests/analysis/qa_diagnosis.py, which tries each on all.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._common import counted, scaled
from ...link import OTHER_FORMAT
from .evidence import Evidence
from .interferers import Interferer
from .sensitivity import more_sensitive_profile

# All are set by judgement.
_CLIPPED = 0.002  # of the samples
_HARMFUL_TONE = 0.03  # of the power
_COHERENT = 0.2  # noise that is more so came through a channel, and is not the receivers' own
_NOISE_RISE = 2.5  # noise that rises more with each burst is the signal's own distortion
_NAMED = 8  # inputs
_FAINT, _HARMFUL = 0.01, 0.1  # of the signal's power: an interferer that is named, and blamed
_WHOLE_BAND = 0.9  # of our carriers
_LINE = 0.05  # of the sample rate: the widest that a tone's band is measured to be


class Finding(NamedTuple):
    """What a cause says, and whether it can account for packets that did not arrive."""

    sentence: str
    loses_packets: bool


class Cause(NamedTuple):
    """It is not examined once a cause that mimics it has been found to lose packets."""

    examine: Callable[[Evidence], Iterator[Finding]]
    mimicked_by: tuple[Callable[[Evidence], Iterator[Finding]], ...] = ()


def _decibels(power: float) -> float:
    return 10 * float(np.log10(power + 1e-30))


def _inputs(chosen: np.ndarray) -> str:
    """As in "Inputs 0, 2 are", counted from 0."""
    numbers = np.flatnonzero(chosen).tolist()
    if len(numbers) == 1:
        return f"Input {numbers[0]} is"
    more = f" and {len(numbers) - _NAMED} more" * (len(numbers) > _NAMED)
    return f"Inputs {', '.join(map(str, numbers[:_NAMED]))}{more} are"


def _at_times(shown: Sequence[bool | np.bool_]) -> str:
    return " in part of the stream" * (not all(shown))


def _are_needed(evidence: Evidence, inputs: np.ndarray) -> bool:
    """Whether the SNR is too low without those inputs, and would not be with them."""
    weakest = evidence.weakest
    if weakest is None or not (inputs & ~weakest.working).any() or evidence.lacks_snr:
        return False
    return evidence.would_lose(weakest.snrs * weakest.working)


def _receiver_notices(evidence: Evidence) -> Iterator[Finding]:
    for text in evidence.outcome.notices:
        yield Finding(f"{text[0].upper()}{text[1:]}.", text in OTHER_FORMAT.values())


def _broken_values(evidence: Evidence) -> Iterator[Finding]:
    if count := evidence.survey.broken:
        yield Finding(f"The stream has {counted(count, 'value')} of NaN, Inf or absurd size.", True)


def _clipping(evidence: Evidence) -> Iterator[Finding]:
    if (clipped := evidence.clipped > _CLIPPED).any():
        yield Finding(
            f"{_inputs(clipped)} clipping: up to {evidence.clipped.max():.1%} of the samples are "
            "at the converter's limit. Lower the gain.",
            True,
        )


def _quantisation(evidence: Evidence) -> Iterator[Finding]:
    """A step q adds noise of q²/6, so an RMS of r steps caps (signal + noise) / noise at 6 r²."""
    if (weakest := evidence.weakest) is None:
        return
    profile = evidence.layout.profile
    measured = 1 + weakest.snrs.mean() * profile.carriers / profile.fft_length
    is_half_the_noise = 6 * weakest.steps**2 < 2 * measured
    if is_half_the_noise and (weakest.steps < 1 or evidence.lacks_snr):
        yield Finding(
            f"The signal is too weak for the converters: its RMS is {weakest.steps:.1f} of their "
            "steps, so rounding makes most of the noise. Raise the receive gain.",
            evidence.lacks_snr,
        )


def _tone(evidence: Evidence) -> Iterator[Finding]:
    if tone := evidence.tone:
        yield Finding(
            f"A tone at {scaled(tone.frequency, 'Hz')} from the centre has up to {tone.share:.1%} "
            "of the power. The receiver removes tones; if packets are lost, move the frequency "
            "away from it.",
            tone.share > _HARMFUL_TONE,
        )


def _described(source: Interferer) -> str:
    """As in "at -12 dBFS, over the whole band, from 2 directions"."""
    spans = [f"{scaled(low, 'Hz')} to {scaled(high, 'Hz')}" for low, high in source.bands[:3]]
    band = f"from {' and '.join(spans)}{' and more' * (len(source.bands) > 3)}"
    band += " (outside our carriers)" * (not source.covered)
    directions = f", from {counted(source.directions, 'direction')}"
    directions += " or more" * (source.directions == source.inputs)
    return (
        f"at {round(_decibels(source.power))} dBFS, "
        f"{'over the whole band' if source.covered > _WHOLE_BAND else band}"
        f"{directions * (source.inputs > 1)}"
    )


def _overlaps(evidence: Evidence) -> Iterator[Finding]:
    if count := sum(each.overlapping for each in evidence.others):
        yield Finding(
            f"Bursts overlap: {count} of the {sum(each.bursts for each in evidence.others)} that "
            "were examined overlap another transmitter's bursts of this profile. If packets "
            "are lost, use more antennas, or let the transmitters take turns.",
            True,
        )


def _is_the_tone(evidence: Evidence, source: Interferer) -> bool:
    (low, _), (_, high), tone = source.bands[0], source.bands[-1], evidence.tone
    is_line = high - low < _LINE * evidence.layout.profile.sample_rate
    return bool(tone and is_line and low < tone.frequency < high)


def _interference(evidence: Evidence) -> Iterator[Finding]:
    found = [
        (each.steady, each)
        for each in evidence.others
        if each.steady
        and not _is_the_tone(evidence, each.steady)
        # Under a preamble, a channel that moves leaves a little of it.
        and each.steady.power > (_FAINT if each.in_gaps else _HARMFUL) * each.signal
        # Of bursts that overlap, some may have been missed.
        and (not each.overlapping or (each.in_gaps and each.steady.power > 2 * each.signal))
    ]
    if not found:
        return
    source, where = sorted(found, key=lambda pair: pair[0].power)[len(found) // 2]
    told = sum(each.spare is None for each in evidence.others)
    # Movement leaves no more under a preamble than the preamble's own power.
    may_be_ours = not where.in_gaps and bool(source.power < 2 * where.signal)
    doubt = " The bursts leave no gaps, so fast movement can look the same." * may_be_ours
    yield Finding(
        f"There is interference{_at_times([2 * len(found) > told])} "
        f"{_described(source)}.{doubt} If packets are lost, move the frequency away from it, or "
        "use more antennas.",
        source.power > _HARMFUL * where.signal or evidence.lacks_snr,
    )


def _bursts_of_noise(evidence: Evidence) -> Iterator[Finding]:
    # With no burst of ours for a measure, noise that has no direction may be a change of gain.
    found = [
        each.pulsed
        for each in evidence.others
        if each.pulsed and (each.bursts or each.pulsed.directions < each.pulsed.inputs / 2 + 1)
    ]
    if found:
        source = sorted(found, key=lambda each: each.power)[len(found) // 2]
        yield Finding(
            f"Interference comes in bursts, {np.mean([e.duty for e in evidence.others]):.0%} of "
            f"the time, {_described(source)}. If packets are lost, move the frequency away from "
            "it, or send shorter packets.",
            True,
        )


def _impulses(evidence: Evidence) -> Iterator[Finding]:
    if found := [each.impulses for each in evidence.others if each.impulses]:
        rate, peak = np.median(found, axis=0)
        yield Finding(
            f"Impulses strike about {float(f'{rate:.2g}'):.0f} times a second, with peaks of "
            f"{round(_decibels(peak))} dBFS. The receiver blanks them; if packets are lost, look "
            "for sparks, switching supplies and loose connectors.",
            True,
        )


def _stuck_inputs(evidence: Evidence) -> Iterator[Finding]:
    survey = evidence.survey
    if (stuck := survey.stuck > 0).any():
        seconds = survey.stuck.max() / survey.rate
        yield Finding(
            f"{_inputs(stuck)} dead, with samples that never change for {seconds:.2g} s of "
            f"{survey.length / survey.rate:.2g} s. Check the radio's channels.",
            _are_needed(evidence, stuck),
        )


def _dead_inputs(evidence: Evidence) -> Iterator[Finding]:
    found = [(group, group.dead & (evidence.survey.stuck == 0)) for group in evidence.groups]
    if (dead := np.any([inputs for _, inputs in found], axis=0)).any():
        louder = _decibels(max(g.noise[each].max() / g.power for g, each in found if each.any()))
        loud = f", {louder:.0f} dB over the others' power" * (louder > 3)
        yield Finding(
            f"{_inputs(dead)} dead, or in a deep fade, with only noise{loud}"
            f"{_at_times([inputs.any() for _, inputs in found])}. Check cables, antenna ports and "
            "gains.",
            _are_needed(evidence, dead),
        )


def _late_inputs(evidence: Evidence) -> Iterator[Finding]:
    groups = evidence.groups
    if (late := np.any([group.late for group in groups], axis=0)).any():
        lag = np.median([group.lags[group.late].max() for group in groups if group.late.any()])
        yield Finding(
            f"{_inputs(late)} late by {'up to ' * int(late.sum() > 1)}{lag:.0f} samples"
            f"{_at_times([group.late.any() for group in groups])}, and the cyclic prefix has "
            f"{evidence.layout.profile.cyclic_prefix}. Start all inputs on one time base.",
            _are_needed(evidence, late),
        )


def _echoes(evidence: Evidence) -> Iterator[Finding]:
    if shares := [group.echoes for group in evidence.groups if group.echoes]:
        yield Finding(
            f"Echoes past the prefix of {evidence.layout.profile.cyclic_prefix} samples have "
            f"{np.median(shares):.0%} of the power. Lower the sample rate, or use a profile with a "
            "longer cyclic_prefix.",
            True,
        )


def _cut_short(evidence: Evidence) -> Iterator[Finding]:
    if evidence.ends_in_burst and not evidence.outcome.decoded and evidence.outcome.lost <= 1:
        yield Finding(
            "A header is read, but the stream ends before its burst does. Record for longer.", True
        )


def _low_snr(evidence: Evidence) -> Iterator[Finding]:
    weakest, outcome = evidence.weakest, evidence.outcome
    if weakest is None or weakest.coherence > _COHERENT or weakest.noise_rise > _NOISE_RISE:
        return
    if evidence.lacks_snr:
        which = "the weakest headers" if outcome.decoded else "headers"
        snrs = weakest.snrs[weakest.working]
        other = more_sensitive_profile(evidence.layout.profile, weakest.length, snrs)
        advice = f", or give both ends --profile {other}, which needs less" if other else ""
        yield Finding(
            f"The SNR is too low: {which} are read at an SNR of "
            f"{_decibels(snrs.mean()):.1f} dB on "
            f"{counted(len(snrs), 'antenna')}, but the payloads fail, as they do "
            f"on an emulated channel. Raise the SNR or add antennas{advice}.",
            # A header takes far less SNR than a payload, so noise loses more than it misses.
            outcome.lost >= min(outcome.missed, outcome.decoded),
        )


def _no_bursts(evidence: Evidence) -> Iterator[Finding]:
    survey, outcome, tone = evidence.survey, evidence.outcome, evidence.tone
    if outcome.decoded or outcome.lost or outcome.notices:
        return
    (_, spectrum), (_, timeline) = survey.spectrum(), survey.timeline()
    level = _decibels(float(survey.loudest.var(axis=0, dtype=complex).real.mean()))
    low, high = np.percentile(spectrum, [8, 75])
    bursty = len(timeline) > 8 and timeline.max() > 3 * np.median(timeline)
    if tone and tone.share > 0.5:
        sentence = "No burst was found beside it."
    elif any(any(examine(evidence)) for examine in _OTHER_SIGNALS):
        sentence = "No gr-pim burst was found beside it. Check too that the transmitter is on."
    elif bursty or (high > 4 * low and survey.length > 8192):
        sentence = (
            f"There is power at {level:.0f} dBFS that is not white noise, but no gr-pim burst "
            "was found in it. Check the frequency, and that the transmitter is on."
        )
    else:
        sentence = (
            f"There is no signal, only noise{' and the tone' * bool(tone)} at {level:.0f} dBFS. "
            "Check the frequency, the gains, the cables and the antenna port."
        )
    yield Finding(sentence, True)


_OTHER_SIGNALS = _overlaps, _interference, _bursts_of_noise, _impulses
# Each comes after those that mimic it.
CAUSES = (
    Cause(_receiver_notices),
    Cause(_broken_values),
    Cause(_clipping),
    Cause(_tone),
    Cause(_quantisation, (_clipping,)),
    *map(Cause, _OTHER_SIGNALS),
    Cause(_stuck_inputs, (_quantisation,)),
    Cause(_dead_inputs, (_quantisation, *_OTHER_SIGNALS)),
    Cause(_late_inputs, (_tone, *_OTHER_SIGNALS)),
    Cause(_echoes, (_clipping, _tone, _quantisation, *_OTHER_SIGNALS)),
    Cause(_cut_short),
    Cause(_low_snr, (_clipping, _tone, _quantisation, _echoes, _cut_short, *_OTHER_SIGNALS)),
    Cause(_no_bursts, (_cut_short,)),
)
