"""Where the file is that a user names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from mcbs.errors import InputError, shown

FilePath: TypeAlias = str | os.PathLike[str]

_folder: ContextVar[Path | None] = ContextVar("folder", default=Path())


@contextmanager
def without_files() -> Iterator[None]:
    """Inside, no file can be :func:`located`. It is for settings that come from a stranger."""
    token = _folder.set(None)
    try:
        yield
    finally:
        _folder.reset(token)


@contextmanager
def relative_to(path: FilePath) -> Iterator[None]:
    """Relative paths that are :func:`located` inside start from this file's folder."""
    token = _folder.set(Path(path).parent)
    try:
        yield
    finally:
        _folder.reset(token)


def located(path: FilePath) -> Path:
    """Where a file to be read is, even if its path was written on Windows."""
    if (folder := _folder.get()) is None:
        raise InputError("metadata must hold the content, and may not name a file")
    text = str(expanded(path))
    given = folder / text
    if os.path.exists(given):  # noqa: PTH110 - Path's own raises for some names
        return given
    if set(text) & set("\a\b\t\n\v\f\r"):
        raise InputError(
            f"the path {text!r} has a backslash that was read as an escape, such as \\n or \\t; "
            "write it with forward slashes"
        )
    return folder / text.replace("\\", "/")


def expanded(path: FilePath) -> Path:
    """With ``~`` as the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path = {shown(path)} must be a file's name")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises for an unknown user
