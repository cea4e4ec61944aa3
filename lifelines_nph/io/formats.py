"""Telling a file's format from its content."""

import re
import zipfile
from io import BytesIO

from .limits import RefusedFileError, parsing

WORKSPACE_START = rb"RD[XAB][23]\r?\n"
R_START = (
    rb"(?:%b)?(?:X\n\0\0\0|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6})" % WORKSPACE_START
)
_TEXT_START = rb"(?:\xef\xbb\xbf)?\s*"
_READABLE = {
    rb"PK\x03\x04": "xlsx",
    rb"\xd0\xcf\x11\xe0|\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0": "xls",
    rb"PAR1[\0-\x08\x0e-\x1f]": "Parquet",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"\$FL[23]@\(#\)": "SPSS",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "Stata",
    R_START + rb"|\x1f\x8b|BZh\d1AY&SY|\xfd7zXZ\0": "rds",
    _TEXT_START + rb'\{\s*"[^"\n]*"\s*:': "Dataset-JSON",
}
_EXPORT = "Export the table as CSV"
_UNREADABLE = {
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file. Export it with the XPORT engine",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalog of formats. Give the sas7bdat file",
    rb"(?s:.{0,200})ASCII SPSS PORT FILE": "an SPSS portable file. Save it as sav",
    rb"(?s:.{36})ENCRYPTEDSAV": "a password-protected SPSS file. Save it without the password",
    rb"%PDF-": f"a PDF file. {_EXPORT}",
    rb"\{\\rtf": f"an RTF document. {_EXPORT}",
    rb"ARROW1\0|FEA1\0|\xff{4}(?s:..)\0\0": "a Feather (Arrow) file. Save it as Parquet",
    rb"\x89HDF": f"an HDF5 file. {_EXPORT}",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb"(?s:.{8})DUCK[^\n]\0": f"a DuckDB database. {_EXPORT}",
    rb"\0\x01\0\0Standard (Jet|ACE)": f"an Access database. {_EXPORT}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which could run code when read. {_EXPORT}",
    rb"\x93NUMPY": f"a NumPy array. {_EXPORT}",
    rb"MATLAB \d\.\d MAT": f"a MATLAB file. {_EXPORT}",
    rb"Obj\x01": f"an Avro file. {_EXPORT}",
    rb"ORC[\0-\x08\x0e-\x1f]|ORC\n[\0-\x08]": f"an ORC file. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "a picture. Digitise its curves first",
    rb"7z\xbc\xaf": "a 7z archive. Unpack it first",
    rb"Rar!\x1a": "a RAR archive. Unpack it first",
    rb"PK\x05\x06": "an empty zip archive",
    rb"(?s:.{257})ustar(\0|  \0)": "a tar archive. Unpack it first",
    rb"\x28\xb5\x2f\xfd": "a compressed (Zstandard) file. Unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
    _TEXT_START + rb"(?i:<(!doctype html|html|head|meta|table)[\s>])": f"an HTML page. {_EXPORT}",
    _TEXT_START + rb"<(\?xml|!--|[\w:]+ xmlns|(?!stata_dta)\w+>\s*<)": f"an XML file. {_EXPORT}",
    rb"(\xff\xfe|\xfe\xff\0|\0)?\{\0(\s\0)*\"\0": "JSON in UTF-16. Save it as UTF-8",
    _TEXT_START + rb"\[\s*[\[{]": f"JSON, but not CDISC Dataset-JSON. {_EXPORT}",
}
_ZIP_PARTS = {
    "xl/workbook.bin": "a binary Excel (xlsb) workbook. Save it as xlsx",
    "word/document.xml": f"a Word (docx) document. {_EXPORT}",
    "ppt/presentation.xml": f"a PowerPoint (pptx) file. {_EXPORT}",
    "content.xml": "an OpenDocument (ods or odt) file. Save it as xlsx or CSV",
    "Index/Document.iwa": f"an Apple Numbers file. {_EXPORT}",
}
# Where the content tells nothing, these are damaged. Not so ".xls", a name often given to text.
_EXTENSIONS = {
    ".xlsx": "xlsx",
    ".parquet": "Parquet",
    ".xpt": "SAS transport",
    ".sas7bdat": "sas7bdat",
}


def detect_format(data: bytes, suffix: str) -> str:
    """Name the format, or refuse one that is known and is not read."""
    refuse_known_format(data)
    kind = next((kind for start, kind in _READABLE.items() if re.match(start, data[:1000])), None)
    if kind == "xlsx":
        _refuse_other_zip(data)
    return kind or _EXTENSIONS.get(suffix.lower(), "text")


def refuse_known_format(data: bytes) -> None:
    """Name a format that is not read, and the way out."""
    for start, what in _UNREADABLE.items():
        if re.match(start, data[:1000]):
            raise RefusedFileError(f"This is {what}.")


def _refuse_other_zip(data: bytes) -> None:
    with parsing("xlsx or zip"), zipfile.ZipFile(BytesIO(data)) as archive:
        names = set(archive.namelist())
    for part, what in _ZIP_PARTS.items():
        if part in names:
            raise ValueError(f"This is {what}.")
    if "[Content_Types].xml" not in names:
        raise ValueError("This is a zip archive. Unpack it first.")
