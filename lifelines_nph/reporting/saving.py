"""Saving a report without risk to the file that it replaces."""

import secrets
import shutil
from pathlib import Path

from ..utils.aliases import PathLike


class _Saved(str):
    """Text that has gone to a file, and need not flood a prompt or a notebook as well."""

    def __repr__(self) -> str:
        return f"<{len(self):,} characters, saved>"


def deliver(text: str, path: PathLike | None) -> str:
    """Return the text, having saved it if there is a path."""
    if path is None:
        return text
    save_bytes(text.encode(), path)
    return _Saved(text)


def save_bytes(data: bytes, path: PathLike) -> None:
    """Write a file whole, or leave the old one as it was."""
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
        target.write_bytes(data)
        return
    target = target.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
