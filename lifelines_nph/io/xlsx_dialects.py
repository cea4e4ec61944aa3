"""The parts of the xlsx standard that openpyxl does not read as they were written."""

import io
import re
import zipfile

_STRICT = re.compile(rb"""(?<=["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


def for_openpyxl(data: bytes) -> bytes:
    """The workbook, rewritten if it is Strict Open XML or has an escaped underscore."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        telling = (name for name in names if re.search(r"(workbook|strings)\.xml$", name.lower()))
        if all(_respelt(part) == part for part in map(archive.read, telling)):
            return data
        with zipfile.ZipFile(rewritten := io.BytesIO(), "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, _respelt(archive.read(name)))
    return rewritten.getvalue()


def _respelt(part: bytes) -> bytes:
    # Strict Open XML has namespaces of its own, in which openpyxl finds no sheets.
    if b"purl.oclc.org" in part:
        part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part)
    # openpyxl undoes this one escape, after which `unescape` would undo it a second time.
    return part.replace(b"_x005F_", b"_x005f_")


def unescape(cell: object) -> object:
    """Restore the characters that openpyxl leaves escaped, as a carriage return is in _x000D_."""
    if not isinstance(cell, str) or "_x" not in cell:
        return cell
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), cell)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # joins halves
