"""Puts the evidence to each cause in turn."""

import numpy as np

from ..._common import counted
from ...link import Profile
from ..survey import Survey
from .causes import CAUSES
from .evidence import Evidence, Outcome
from .settings import unusable_stream, wrong_setting


def _unexplained(outcome: Outcome) -> str:
    absent = outcome.lost + outcome.missed
    code = "" if outcome.decoded else "Give both ends the same --code, if one has it. "
    return (
        f"Of {counted(outcome.decoded + absent, 'packet')}, {absent} did not arrive, for a reason "
        f"that could not be found. {code}Look for the driver's overflows (O) and underflows (U), "
        "weak bursts of other signals, fast movement, and an amplifier in compression."
    )


def diagnose(
    survey: Survey, profile: Profile, offset: float, outcome: Outcome, raw: bool
) -> list[str]:
    """Sentences; none if no fault shows and no packet is known to be absent.

    Args:
        offset: in Hz, as the receiver was told it.
        raw: whether the samples' format and number of antennas are only the user's word.
    """
    with np.errstate(all="ignore"):
        if not outcome.decoded and (
            sentence := unusable_stream(survey, raw) or wrong_setting(survey, profile, offset, raw)
        ):
            return [sentence]  # a header that was read is then no evidence of anything else
        evidence, sentences = Evidence(survey, profile, offset, outcome), []
        harmful: set[object] = set()  # the causes that were found to lose packets
        for cause in CAUSES:
            if harmful.isdisjoint(cause.mimicked_by):
                for finding in cause.examine(evidence):
                    sentences.append(finding.sentence)
                    if finding.loses_packets:
                        harmful.add(cause.examine)
    if (outcome.lost or outcome.missed) and not harmful:
        sentences.append(_unexplained(outcome))
    return sentences
