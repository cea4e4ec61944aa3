"""`compare`: from a table to every analysis in one call."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Unpack

import pandas as pd

from ..core.analysis import Analysis
from ..multiarm.contrasts import Contrasts
from ..samples.arrays import Array
from ..tables.fit_arguments import FitArguments
from ..tables.options import FitOptions, shows_fit_options
from ..utils.aliases import Alternative, Column, Columns, Rng, ScorePMethod, TimeScale
from ..utils.exceptions import warn
from .comparison import Comparison
from .contents import Contents
from .sensitivity import Changes
from .standard_analyses import Analyses


@shows_fit_options
def compare(
    df: pd.DataFrame | Array,
    duration_col: Column | Array,
    event_col: Column = None,
    group_col: Column = None,
    *,
    analyses: Analyses | None = None,
    primary: str | Analysis | None = None,
    alternative: Alternative | None = None,
    alpha: float | None = None,
    rng: Rng = None,
    p_method: ScorePMethod | None = None,
    contrasts: Contrasts | None = None,
    confidence_level: float | None = None,
    tau: float | None = None,
    milestones: float | Sequence[float] | None = None,
    subgroups: Columns = None,
    time_scale: TimeScale | None = None,
    sensitivity: Changes | None = None,
    reason_col: Column = None,
    stratify_subgroups: bool = True,
    **options: Unpack[FitOptions],
) -> Comparison:
    """Compare two arms by several tests and effect sizes.

    An analysis that cannot run gives its reason and does not stop the others. With `covariates`,
    those that cannot adjust run unadjusted, and say so. There is a warning where an arm does
    worse at first and better later.

    Parameters
    ----------
    df, duration_col, event_col, group_col
        As in `MaxComboTest.fit`.
    analyses : list or dict, optional
        Names, objects such as ``RMST(12)``, or a dict that labels them. By default all of
        ``"Log-rank"``, ``"MaxCombo"``, ``"Zmax"``, ``"InfSup"``, ``"Crossing"``, ``"Projection"``,
        ``"Renyi"``, ``"Cox HR"`` (with lifelines' proportional hazards check), ``"Average HR"``,
        ``"RMST"`` and ``"Separation"`` (with 200 bootstrap samples). Further names are
        ``"Average hazard"``, ``"Schemper HR"``, ``"Survival difference"``, a weighting such as
        ``"FH(0,1)"`` for its log-rank test, and a milestone such as ``"Survival at 12"`` or
        ``"Risk at 12"``. With `competing`, the defaults are ``"Gray"``, the maximum and projection
        tests, ``"Fine-Gray HR"`` with the cause-specific ratios, and ``"Time lost"``.
    primary : str or analysis, optional
        The analysis chosen in the protocol, by name or as an object to add. All others are
        marked exploratory.
    alternative : {"two-sided", "longer", "shorter"}, optional
        For the analyses given by name; two-sided by default. The projection test and the hazard
        ratios are always two-sided, as the table shows.
    alpha : float, optional
        For the analyses given by name; 0.05 by default.
    rng : int or numpy.random.Generator, optional
        For the analyses given by name; seed 0 by default.
    p_method : {"asymptotic", "corrected", "permutation", "saddlepoint"}, optional
        For the analyses given by name that offer it; their notes say so. Whatever this is,
        ``"InfSup"`` uses its closed form above 5,000 event times, unless there are covariates.
    contrasts : {"control", "all"}, optional
        Compare three or more arms, as `MultiArmTest` does. The default analyses are then
        ``"MaxCombo"``, ``"Log-rank"``, ``"K-sample log-rank"`` and ``"Cox HR"``. The primary
        analysis and the other tests have an ``adjusted p``, where they can be adjusted for the
        number of pairs. For an exploratory Cox model, ratio or margin to have one, pass a
        `MultiArmTest`.
    confidence_level : float, optional
        The level of all intervals. By default it is 1 less each analysis's alpha, and 0.95 for
        medians and curves.
    tau : float, optional
        The horizon of ``"RMST"``, ``"Time lost"`` and ``"Average hazard"``.
    milestones : list of float, optional
        Times at which to compare survival, or with `competing` the cumulative incidence, and to
        give it in the report's study table.
    subgroups : str or list of str, optional
        Columns for `SubgroupEffects`, whose forest plot the report shows.
    time_scale : float or str, optional
        As in `study_table`. Every time in the other arguments is then in the new unit.
    sensitivity : dict, optional
        Planned variants by name, for which the primary analysis and the Cox ratio are run again.
        Each is another table, or a dict of the arguments that change, such as ``{"strata": None}``
        or ``{"where": {"PPROTFL": "Y"}}``. Without a primary analysis the test is the log-rank.
    reason_col : str, optional
        As in `study_table`, for the report's table.
    stratify_subgroups : bool, default True
        Whether any `strata` also apply within subgroups.
    control, treatment, strata, weights_col, entry_col, censor_col, event_value, covariates, dropna
        As in `MaxComboTest.fit`.
    na_values, id_col, start_col, randomised, sampling_weights_col, cluster_col, formula, competing
        Likewise.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> result = compare(load_rossi(), "week", "arrest", "fin", primary="MaxCombo")
    >>> result.summary.loc[["MaxCombo", "Log-rank"], ["role", "p"]].round(3)
                     role      p
    analysis
    MaxCombo      primary  0.079
    Log-rank  exploratory  0.050
    """
    given = locals()
    contents = Contents(**{one.name: given[one.name] for one in fields(Contents)})
    result = contents.of(FitArguments(df, (duration_col, event_col, group_col), options))
    warn(*result.warnings_)
    return result
