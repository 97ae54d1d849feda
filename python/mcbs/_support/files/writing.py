"""Writing files so that a crash cannot leave half of one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

from mcbs._support.files import sharing
from mcbs._support.files.paths import FilePath, expanded
from mcbs.errors import InputError

_HELD = "is read-only, or open in another program such as Excel"


def for_excel(table: str) -> bytes:
    """UTF-8, which Excel takes for a code page unless it is marked. Plain ASCII needs no mark."""
    return table.encode("utf-8" if table.isascii() else "utf-8-sig")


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
            # Windows has only a read-only flag here, which would keep us from removing the file.
            if hasattr(os, "chown"):
                with suppress(OSError):
                    shutil.copymode(target, temporary)
                    os.chown(temporary, -1, target.stat().st_gid)
            yield file
            file.flush()
            os.fsync(file.fileno())
        try:
            sharing.patiently(partial(temporary.replace, target))
        except OSError as error:
            if not sharing.is_held(error):
                raise
            spare = temporary.replace(target.with_stem(f"{target.stem}.unsaved"))
            raise InputError(
                f"{target} {_HELD}, so its new content is in {spare.name}; close it there"
            ) from None


def check_writable(path: FilePath) -> None:
    """Find out before a long run, rather than after it."""
    target = expanded(path).resolve()
    with _beside(target) as temporary:
        temporary.touch()
        if sharing.OPEN_FILES_ARE_HELD and target.exists():
            try:
                sharing.patiently(partial(target.open, "r+b")).close()
            except PermissionError:
                raise InputError(f"{target} {_HELD}; close it, or give another path") from None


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
            sharing.patiently(partial(temporary.unlink, missing_ok=True))
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}); give another path"
        ) from None
