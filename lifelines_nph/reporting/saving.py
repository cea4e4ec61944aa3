"""Saving a file as a plain write would leave it, but without risk to the one that it replaces."""

import contextlib
import os
import secrets
import shutil
import sys
from pathlib import Path

from ..utils.aliases import PathLike

_PRIVATE, _USUAL = 0o600, 0o666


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


def as_path(path: PathLike) -> Path:
    """Where to save."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name the file to write; got {path!r}.")
    return Path(path).expanduser()


def is_stored_file(path: Path) -> bool:
    """Whether a write would replace something: not so for a device, a pipe or an open stream."""
    return path.is_file() and _descriptor(path) is None


def save_bytes(data: bytes, path: PathLike) -> None:
    """Write a file whole, or leave the old one as it was."""
    target = as_path(path)
    try:
        if (descriptor := _descriptor(target)) is not None:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            with os.fdopen(os.dup(descriptor), "wb") as file:
                file.write(data)
        elif target.exists() and not target.is_file():
            target.write_bytes(data)
        else:
            _replace(data, target.resolve())
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None


def require_writable(target: Path) -> None:
    """Refuse a file that is locked, although its folder would let it be replaced."""
    os.close(os.open(target, os.O_WRONLY))


def copy_beside(original: Path, copy: Path) -> None:
    """Make a new file that nobody can read who cannot read the original."""
    _create(copy, original.read_bytes(), _PRIVATE)
    _give_access(original, copy)


def _descriptor(path: Path) -> int | None:
    """The number of the open stream that a name such as /dev/stdout stands for."""
    for _ in range(8):  # links may run in a circle
        if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _replace(data: bytes, target: Path) -> None:
    if exists := target.exists():
        require_writable(target)
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        try:
            _create(draft, data, _PRIVATE if exists else _USUAL)
        except PermissionError:  # the folder is closed, though the file may not be
            target.write_bytes(data)
            return
        if not exists or (target.stat().st_nlink == 1 and _give_access(target, draft)):
            draft.replace(target)
            return
    finally:
        draft.unlink(missing_ok=True)
    # Only the file itself has its links, or an owner that we cannot give. The draft showed that
    # there is room.
    with target.open("r+b") as file:
        file.write(data)
        file.truncate()


def _create(path: Path, data: bytes, mode: int) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(data)


def _give_access(original: Path, new: Path) -> bool:
    """Give a private file another's owner, group, access list and mode, if that is allowed."""
    status = original.stat()
    try:
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)
        wanted = _attributes(original)
        for name in _attributes(new).keys() - wanted.keys():  # such as its folder's default list
            os.removexattr(new, name)
        for name, value in wanted.items():
            os.setxattr(new, name, value)
        shutil.copymode(original, new)
        if new.stat().st_uid != status.st_uid:
            os.chown(new, status.st_uid, -1)
    except OSError:
        return False
    return True


def _attributes(path: Path) -> dict[str, bytes]:
    """Extended attributes, in which Linux keeps access lists."""
    with contextlib.suppress(OSError, AttributeError):  # not every system has them
        return {name: os.getxattr(path, name) for name in os.listxattr(path)}
    return {}
