"""Removing the differences in text that a reader would not notice."""

import unicodedata

_INVISIBLE = "\ufeff\u200b"


def tidy(cell: object) -> object:
    """Strip text, and give accents one form; an empty cell becomes ''."""
    if isinstance(cell, str):
        cell = cell.strip()
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell.strip(_INVISIBLE).strip())
    return "" if cell is None else cell


def without_stray_marks(label: object) -> str:
    """The same as `loosely`, and without punctuation at its ends that changes no meaning."""
    return loosely(label).strip(".,;:'\"_ ")


def loosely(label: object) -> str:
    """A label without its letter case and stray spaces."""
    return " ".join(str(label).split()).casefold()
