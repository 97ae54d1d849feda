"""Reading text as editors save it, and writing files so that a crash cannot leave half of one."""

import codecs
import itertools
import os
import shutil
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import IO, TypeAlias

from mcbs._support import limits
from mcbs.errors import InputError, callers_level, shown

FilePath: TypeAlias = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
#: No-break space, °, ± and µ, which the usual Windows code pages all have in one place.
_IN_EVERY_PAGE = b"\xa0\xb0\xb1\xb5"

_PIECE = 1 << 18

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
    return given if os.path.exists(given) else folder / text.replace("\\", "/")  # noqa: PTH110


def read_text(path: FilePath, names_matter: bool = True, limit: int | None = None) -> str:
    """In Unicode or a Windows code page, with any kind of line end.

    Code pages differ only beyond ASCII, so if ``names_matter`` there is a warning of the guess.
    """
    limit = limit or limits.TEXT_BYTES
    try:
        with located(path).open("rb") as file:
            # Asking for the limit at once would reserve that much.
            pieces = itertools.islice(iter(partial(file.read, _PIECE), b""), limit // _PIECE + 1)
            data = b"".join(pieces)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot be read ({reason}); check the path") from None
    if len(data) > limit:
        raise InputError(f"is longer than {limit} bytes; check the path")
    text = _decoded(data, path if names_matter else None)
    if "\0" in text:
        raise InputError("holds NUL bytes, so it is not text; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes, warn_of: FilePath | None) -> str:
    declared = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    # Without a mark, UTF-16 shows in the zero half of a first character from ASCII.
    encoding = declared or {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0, 0, 2), "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if encoding != "utf-8":
        raise InputError(f"line {line} is not {encoding} text; save it as UTF-8")
    if warn_of and not data.translate(None, _IN_EVERY_PAGE).isascii():
        warnings.warn(
            f"{warn_of}: line {line} is not UTF-8, so the file is read as Windows-1252 (Western "
            "European); if a name comes out wrong, save it as UTF-8",
            UnicodeWarning,
            stacklevel=callers_level(),
        )
    return data.decode("cp1252", errors="replace")


def expanded(path: FilePath) -> Path:
    """With ``~`` as the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path = {shown(path)} must be a file's name")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises for an unknown user


def write_atomically(path: FilePath, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


@contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A file to write, which takes this name only once it is whole."""
    target = expanded(path).resolve()
    with _beside(target) as temporary:
        with temporary.open("xb") as file:
            # The new file takes the old one's place, so who may read it must stay as it was.
            with suppress(OSError):
                shutil.copymode(target, temporary)
                if hasattr(os, "chown"):
                    os.chown(temporary, -1, target.stat().st_gid)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)


def check_writable(path: FilePath) -> None:
    """Find out before a long run, rather than after it."""
    with _beside(expanded(path).resolve()) as temporary:
        temporary.touch()


@contextmanager
def _beside(path: Path) -> Iterator[Path]:
    """A name for a temporary file in the folder of ``path``, which is made if need be."""
    temporary = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        # Renaming onto a device, such as /dev/null, would replace the device.
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file; give a file's name")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}); give another path"
        ) from None
