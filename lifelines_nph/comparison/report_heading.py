"""What the reports of one study share: their head, and a LaTeX form."""

from ..reporting.document import Facts
from ..reporting.printing import render
from ..reporting.reportable import Reportable, ReportOptions
from ..reporting.saving import deliver
from ..tables.study import COMPETING, EXPOSURE, Study
from ..tables.units import in_unit, names_a_unit
from ..utils.aliases import PathLike
from ..utils.stored import Stored


def _selection(study: Study) -> str:
    """The conditions that chose the rows, with each column's label."""
    names = {"PARAMCD": "endpoint", "PARAM": "endpoint", **study.display.labels}
    conditions = (f"{names.get(k, k)} = {value or 'blank'}" for k, value in study.rows.conditions)
    return f"rows with {', '.join(conditions)} ({study.rows.n_chosen} rows)"


def opening_facts(study: Study, options: ReportOptions) -> Facts:
    """What was analysed, in plain words."""
    population = [
        options.get("population"),
        study.rows.size or f"{study.n_patients} patients",
        _selection(study) if study.rows.conditions else "",
    ]
    guessed = ", as the first label in order" if study.control_caution else ""
    values = {
        "Endpoint": options.get("endpoint") or in_unit(study.endpoint, study.unit),
        "Unit of time": study.unit
        or ("" if names_a_unit(study.duration_name) else "not stated in the data"),
        "Events": study.in_words("event col") or study.in_words("censor col"),
        "Competing events": study.display.facts.get(COMPETING),
        "Population": "; ".join(filter(None, population)),
        "Arms": f"{study.treatment_name}; control: {study.control_name}{guessed}",
        "Strata": study.in_words("strata") or "none",
        "Covariates": study.in_words("covariates"),
        "Sampling weights": study.in_words("sampling weights col"),
        "Clusters": study.in_words("cluster col"),
        "Exposure": study.facts.get(EXPOSURE),
        "Rows left out": study.rows.reasons,
    }
    return Facts({name: value for name, value in values.items() if value})


class StudyReportable(Stored, Reportable):
    """A result of one study that can be written as a document."""

    _report_options = ("endpoint", "population", "cumulative")

    def to_latex(self, path: PathLike | None = None, *, decimals: int = 2) -> str:
        """Write the tables and notes as a LaTeX fragment that needs no package.

        They are those of the printout. The arguments are as in `to_html`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> result = compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"])
        >>> "tabular" in result.to_latex()
        True
        """
        return deliver(render(self, "latex", decimals), path)
