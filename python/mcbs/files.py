"""Reading text as editors save it, and writing files so that a crash cannot leave half of one."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from mcbs.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: FilePath) -> str:
    """UTF-8, or what a byte-order mark declares, with any kind of line end."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {error.encoding} text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError("holds NUL bytes, as UTF-16 without a byte-order mark does; save as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: FilePath, data: bytes) -> None:
    target = Path(path).resolve()
    with _beside(target) as temporary:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)


def check_writable(path: FilePath) -> None:
    """Find out before a long run, rather than after it."""
    with _beside(Path(path).resolve()) as temporary:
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
