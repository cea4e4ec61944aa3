"""Writing a result as HTML, Word, LaTeX or Markdown."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from ..reporting.document import Block, Document, Facts
from ..reporting.html_report import write_html
from ..reporting.printing import Printable, render
from ..reporting.reportable import titled
from ..reporting.saving import deliver
from ..reporting.word_report import write_word
from ..tables.study import Study
from ..tables.units import names_a_unit
from ..utils.aliases import PathLike
from ..utils.settings import check_flag


class Heading(NamedTuple):
    """What the user says of a report, where the data cannot."""

    endpoint: str | None
    population: str | None
    cumulative: bool = False  # whether its curves rise


def _selection(study: Study, where: str) -> str:
    """The command's conditions, such as SAFFL=Y, with each column's label."""
    names = {"PARAMCD": "endpoint", "PARAM": "endpoint", **study.display.labels}
    labelled = re.sub(r"(\w+)=", lambda found: f"{names.get(found[1], found[1])} = ", where)
    return f"rows with {labelled}"


def opening_facts(study: Study, facts: Mapping[str, str], heading: Heading) -> Facts:
    """What was analysed, in plain words."""
    population = [
        heading.population,
        study.rows.size or f"{study.n_patients} patients",
        facts.get("where") and _selection(study, facts["where"]),
    ]
    others = ", ".join(map(str, study.shown_labels[1:]))
    guessed = ", as the first label in order" if study.control_caution else ""
    values = {
        "Endpoint": heading.endpoint
        or study.display.endpoint
        or facts.get("endpoint")
        or study.duration_name,
        "Unit of time": study.unit
        or ("" if names_a_unit(study.duration_name) else "not stated in the data"),
        "Events": study.in_words("event col") or study.in_words("censor col"),
        "Population": "; ".join(filter(None, population)),
        "Arms": f"{others}; control: {study.control}{guessed}",
        "Strata": study.in_words("strata") or "none",
        "Covariates": study.in_words("covariates"),
        "Sampling weights": study.in_words("sampling weights col"),
        "Clusters": study.in_words("cluster col"),
        "Rows left out": study.rows.reasons,
    }
    return Facts({name: value for name, value in values.items() if value})


class StudyReport(Printable):
    """A result of one study that can be written as a document."""

    _study: Study

    @abstractmethod
    def _report(self, heading: Heading, decimals: int) -> list[Block]:
        """The blocks of the report."""

    def _document(self, decimals: int, heading: Heading) -> Document:
        check_flag("cumulative", heading.cumulative)
        control, *others = self._study.shown_labels
        title = f"{', '.join(map(str, others))} against {control}"
        return Document(title, self._report(heading, decimals))

    def to_html(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        decimals: int = 2,
        endpoint: str | None = None,
        population: str | None = None,
        cumulative: bool = False,
    ) -> str:
        """Write the report as one self-contained page.

        Parameters
        ----------
        path : str or path, optional
            Where to save it. An existing file is replaced only once the new one is complete.
        title : str, optional
            The heading; by default it names the arms.
        decimals : int, default 2
            Decimal places of statistics and effect sizes, outside the study table.
        endpoint, population : str, optional
            Their names in the protocol. The endpoint is otherwise ADaM's PARAM, or the time column.
        cumulative : bool, default False
            Whether the Kaplan-Meier curves rise, as one less survival.

        Returns
        -------
        str
            The report.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"]).to_html()[:15]
        '<!DOCTYPE html>'
        """
        heading = Heading(endpoint, population, cumulative)
        return write_html(titled(self._document, title, decimals, heading), decimals, path)

    def to_docx(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        decimals: int = 2,
        endpoint: str | None = None,
        population: str | None = None,
        cumulative: bool = False,
    ) -> None:
        """Write the same report for Word; see `to_html`. It needs the ``report`` extra.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import study_table
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table = study_table(load_rossi(), "week", "arrest", "fin")
        ...     table.to_docx(pathlib.Path(folder, "table.docx"))
        """
        heading = Heading(endpoint, population, cumulative)
        write_word(titled(self._document, title, decimals, heading), decimals, path)

    def to_latex(self, path: PathLike | None = None, *, decimals: int = 2) -> str:
        """Write the tables and notes as a LaTeX fragment that needs no package.

        The arguments are those of `to_html`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> result = compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"])
        >>> "tabular" in result.to_latex()
        True
        """
        return deliver(render(self, "latex", decimals), path)

    def to_markdown(self, path: PathLike | None = None, *, decimals: int = 2) -> str:
        """Write the tables and notes as Markdown.

        The arguments are those of `to_html`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import compare
        >>> print(compare(load_rossi(), "week", "arrest", "fin", analyses=["Zmax"]).to_markdown())
        **compare: 432 total observations, 114 events**
        ...
        """
        return deliver(render(self, "markdown", decimals), path)
