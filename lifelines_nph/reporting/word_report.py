"""A report as a Word file, with real tables that can be edited and pasted."""

import datetime
import io
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from ..utils.aliases import PathLike
from .document import Document, Facts, Illustration, Table, numbered
from .saving import save_bytes
from .text import printable

if TYPE_CHECKING:
    from docx.document import Document as WordFile

_WIDTH_CM, _TALLEST_CM = 17.0, 23.0


def write_word(report: Document, decimals: int, path: PathLike) -> None:
    """Lay the blocks out on A4 pages, and save them."""
    try:
        import docx
    except ImportError:
        raise ImportError(
            "Word output needs the report extra: pip install 'lifelines-nph[report]'"
        ) from None
    from docx.shared import Cm, Pt

    document = docx.Document()
    _set_up(document, report.title)
    for block, label, image in numbered(report.blocks, "png"):
        if isinstance(block, Table):
            _caption(document, f"{label} {block.caption}")
            _add_table(document, block.rows(decimals), has_header=True)
            for note in block.notes:
                document.add_paragraph(_safe(note), "Table Note")
        elif isinstance(block, Facts):
            if block.caption:
                _caption(document, block.caption)
            _add_table(document, [list(pair) for pair in block.values.items()], has_header=False)
        elif isinstance(block, Illustration):
            picture = document.add_paragraph()
            shape = picture.add_run().add_picture(io.BytesIO(image), width=Cm(_WIDTH_CM))
            if (scale := Cm(_TALLEST_CM) / shape.height) < 1:  # or the page would cut it off
                shape.width, shape.height = Cm(_WIDTH_CM * scale), Cm(_TALLEST_CM)
            picture.paragraph_format.keep_with_next = True
            picture.paragraph_format.space_before = Pt(12)
            document.add_paragraph(_safe(f"{label} {block.caption}"), "Table Note")
        else:
            style = {"heading": "Heading 1", "note": "Table Note"}.get(block.kind)
            run = document.add_paragraph(style=style).add_run(_safe(block.shown))
            run.bold = True if block.kind == "warning" else None
    content = io.BytesIO()
    document.save(content)
    save_bytes(content.getvalue(), path)


def _safe(text: str) -> str:
    """XML has no place for these two characters, nor for control characters."""
    return re.sub("[\ufffe\uffff]", "\ufffd", printable(text))


def _set_up(document: "WordFile", title: str) -> None:
    from docx.enum.style import WD_STYLE_TYPE
    from docx.oxml.ns import qn
    from docx.shared import Cm, Pt, RGBColor

    properties, (section,) = document.core_properties, document.sections
    properties.title, properties.author, properties.comments = _safe(title)[:255], "", ""
    # python-docx's template is dated 2013, and its zoom lacks a part that the schema requires.
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    for zoom in document.settings.element.iter(qn("w:zoom")):
        zoom.set(qn("w:percent"), "100")
    section.page_width, section.page_height = Cm(21), Cm(29.7)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Cm(2)
    styles: Any = document.styles
    for name in ("Table Text", "Table Note"):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    sizes = {
        "Normal": (10, 6),
        "Title": (18, 8),
        "Heading 1": (13, 4),
        "Caption": (10, 3),
        "Table Text": (9, 1),
        "Table Note": (8.5, 2),
    }
    for name, (size, gap) in sizes.items():
        style = styles[name]
        style.font.name = "Calibri"
        style.font.size = Pt(size)
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(gap), 1
    # A table leaves no room below itself.
    styles["Normal"].paragraph_format.space_before = Pt(6)
    for name in ("Table Text", "Table Note"):
        styles[name].paragraph_format.space_before = Pt(0)
    document.add_paragraph(_safe(title), "Title")
    _add_footer(document)


def _add_footer(document: "WordFile") -> None:
    """The day of writing, and "Page 1 of 3", which Word keeps up to date."""
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls

    paragraph = document.sections[0].footer.paragraphs[0]
    paragraph.style, paragraph.alignment = "Table Note", WD_ALIGN_PARAGRAPH.RIGHT
    for text, name in ((f"{datetime.date.today()}  |  Page ", "PAGE"), (" of ", "NUMPAGES")):
        paragraph.add_run(text)
        field = (
            f'<w:fldSimple {nsdecls("w")} w:instr="{name}"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
        )
        paragraph._p.append(parse_xml(field))  # noqa: SLF001  (python-docx has no fields)


def _caption(document: "WordFile", text: str) -> None:
    from docx.shared import Pt

    layout = document.add_paragraph(_safe(text), "Caption").paragraph_format
    layout.keep_with_next, layout.space_before = True, Pt(12)


def _column_widths(rows: list[list[str]]) -> list[float]:
    """Each column as wide as its text, if it fits; only the widest ones are made to wrap."""
    lengths = [
        max(*map(len, [*first.split(), *others, ""]), 1)
        for first, *others in zip(*rows, strict=True)
    ]
    wanted, cap = 0.7 + 0.18 * np.array(lengths), _WIDTH_CM
    while cap > 2 and np.minimum(wanted, cap).sum() > _WIDTH_CM:
        cap -= 0.1
    widths = np.minimum(wanted, cap)
    return (_WIDTH_CM * widths / widths.sum()).tolist()


def _add_table(document: "WordFile", rows: list[list[str]], has_header: bool) -> None:
    """A table with rules above and below, as journals set them, kept on one page if it fits."""
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls
    from docx.shared import Cm

    table = document.add_table(len(rows), len(rows[0]))
    table.autofit = False
    widths = [Cm(width) for width in _column_widths(rows)]
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        is_header, is_last = has_header and number == 0, number == len(rows) - 1
        sides = {"top": number == 0, "bottom": is_header or is_last}
        rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides if sides[side])
        for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width, paragraph = widths[place], cell.paragraphs[0]
            paragraph.style, paragraph.paragraph_format.keep_with_next = "Table Text", not is_last
            paragraph.add_run(_safe(text)).bold = is_header or None
            if has_header and place:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
            if rules:  # python-docx has no public way to rule a cell
                borders = parse_xml(f"<w:tcBorders {nsdecls('w')}>{rules}</w:tcBorders>")
                cell._tc.get_or_add_tcPr().append(borders)  # noqa: SLF001
