"""A report's warnings and notes, with words in place of the arguments and classes they name."""

import re
from dataclasses import replace

from .document import Block, Document, Table, Text

_WORDS = {
    "MaxComboTest(p_method='corrected')": "MaxCombo with the corrected p-value",
    "MaxComboTest(p_method='permutation')": "MaxCombo with a permutation p-value",
    "MaxComboTest()": "MaxCombo",
    "MaxComboTest": "MaxCombo",
    "WeightedCoxHR('logrank')": "the Cox model",
    "WeightedCoxHR": "a weighted Cox model",
    "MilestoneSurvival": "survival at a fixed time",
    "AverageHazard": "the average hazard",
    "SurvivalDifference": "the band for the difference in survival",
    "MultiArmTest": "a test of each pair",
    "p_method='corrected'": "the corrected p-value",
    "p_method='permutation'": "a permutation p-value",
    "p_method='resampling'": "resampling",
    "two arms 'permutation'": "two arms a permutation p-value",
    "Leave p_method out": "Use the ordinary p-value",
    "pass randomised=True": "say so",
    "with randomised=True": "declared as randomised",
    "Use 'average'": "Use the average one",
    "Use 'bic'": "Use the BIC method",
    "set scale='ratio'": "test the ratio",
    "estimand='peak'": "the peak hazard ratio",
    "method='km'": "the Kaplan-Meier method",
    "ties='breslow'": "Breslow's rule",
    "tau='minimax-event'": "a horizon from the last events",
    "n_resamples": "the number of draws",
    "name it in na_values": "declare it missing",
    "Set control": "Name the control arm",
    "Leave time_scale out, or give it the": "Leave the times as they are, or give the",
    "time_scale=": "",
    "duration_col": "the time",
    "event_col": "the event flag",
    "censor_col": "the censor flag",
    "group_col": "the arm",
    "id_col": "the patient's identifier",
    "cluster_col": "clusters",
    "sampling_weights_col": "sampling weights",
    "lost_col": "a flag",
    "give from_median(m), which is": "the hazard is",
    "give from_share(0.05, by=12)": "the hazard is -log(0.95) / 12",
    **{f"{name}=": f"{name} = " for name in ("tau", "time", "margin")},
}
_NAMES = "|".join(map(re.escape, sorted(_WORDS, key=len, reverse=True)))
_QUOTED = "'[^']*'|\"[^\"]*\""  # a user's label, which stays as it is
_NAME = re.compile(rf"(?<!\w)(?:{_QUOTED}|(?:{_NAMES})(?!(?<=\w)\w))")


def in_plain_words(text: str) -> str:
    """Reword a message for a reader. Nothing is left out of it."""

    def words(found: re.Match[str]) -> str:
        new = _WORDS.get(found[0], found[0])
        opens_sentence = found.start() == 0 or text.endswith((". ", ": "), 0, found.start())
        return new[:1].upper() + new[1:] if opens_sentence else new

    return _NAME.sub(words, text)


def for_readers(report: Document) -> Document:
    """Reword all up to the appendix, which is for whoever repeats the analysis."""
    blocks: list[Block] = list(report.blocks)
    for place, block in enumerate(blocks):
        if block == Text("Appendix", "heading"):
            break
        if isinstance(block, Text) and block.kind != "heading":
            blocks[place] = replace(block, text=in_plain_words(block.text))
        elif isinstance(block, Table):
            blocks[place] = replace(block, notes=[*map(in_plain_words, block.notes)])
    return replace(report, blocks=blocks)
