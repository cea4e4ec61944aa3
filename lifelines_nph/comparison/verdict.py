"""A comparison's result, in sentences."""

from collections.abc import Sequence

from ..core.finding import Effect
from ..core.row import pair_findings
from ..core.sentences import (
    deciding_effect,
    decision_phrase,
    direction_sentence,
    effect_phrase,
    p_name,
    p_phrase,
    wider_interval_sentence,
)
from ..multiarm.multi_arm import family_sentence
from ..reporting.text import PFormat
from .entries import Entry
from .study_table import StudyTable

_STANDING = "exploratory, and not adjusted for the number of analyses."


def verdict(
    entries: Sequence[Entry],
    has_variants: bool,
    write_p: PFormat,
    decimals: int = 2,
    table: StudyTable | None = None,
) -> list[str]:
    """A `table` lends its ratios, where the primary analysis has none."""
    entry, *others = entries
    planned = "Apart from the sensitivity analyses, " if has_variants else ""
    if not entry.is_primary:
        ratios = table.ratio_sentences(decimals, with_p=True) if table else []
        rest = "all but the sensitivity analyses" if has_variants else "all"
        return [f"No analysis was named as primary, so {rest} are {_STANDING}", *ratios]
    has_effect = any(row.finding.effect for row in entry.own_rows) and not entry.finding.failure
    sentences = [
        *([] if entry.standing else _primary_sentences(entry, write_p, decimals)),
        *(table.ratio_sentences(decimals, with_p=False) if table and not has_effect else []),
        f"{planned}{'the' if planned else 'The'} other analyses are {_STANDING}" if others else "",
    ]
    return list(filter(None, sentences))


def _primary_sentences(entry: Entry, write_p: PFormat, decimals: int) -> list[str]:
    found, rows, details = entry.finding, entry.own_rows, []
    outcome = "it was not run" if found.failure else "it gives no p-value"
    if rows[0].pair:
        outcome = "its p-values are adjusted for the number of pairs"
        for one in pair_findings(sorted(rows, key=lambda row: row.rank)):
            result = f"{_estimate(one.effect, decimals)}{p_phrase(one, write_p)}"
            result = "it was not run" if one.failure else result
            details.append(f"For {one.treatment} vs {one.control}, {result}.")
            # A one-sided test cannot reject for harm, so the family's sentence would hide it.
            details += [direction_sentence(one)] if one.points_the_other_way else []
        details.append(family_sentence(rows))
    elif found.p is not None:
        side = " (two-sided)" if found.alternative == "two-sided" else ""
        p, estimate = write_p.phrase(found.p, p_name(found)), deciding_effect(found)
        outcome = f"{_estimate(estimate, decimals)}{p}{side}, and the {decision_phrase(found)}"
        details += [direction_sentence(found), wider_interval_sentence(found)]
    elif found.effect:
        outcome = f"{_estimate(found.effect, decimals)}and {outcome}"
    return [f"The primary analysis is {entry.title}: {outcome}.", *details, *found.notes]


def _estimate(effect: Effect | None, decimals: int) -> str:
    """The opening of a clause that gives any effect; empty without one."""
    return f"the {effect.kind} is {effect_phrase(effect, decimals)}, " if effect else ""
