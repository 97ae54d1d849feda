"""SigMF recordings and raw captures, read a piece at a time.

The sigmf package would unpack a compressed archive into memory, and take header bytes for samples.
"""

import json
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, real_number
from mcbs.errors import InputError, doubt, shown, whole_number

META, DATA = ".sigmf-meta", ".sigmf-data"
#: The usual ones, for a raw capture.
TYPES = "cf32", "ci16", "ci8", "cu8", "cf64", "ci32", "cu16"
_ARCHIVES = ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"
_BROKEN = (
    OSError,
    EOFError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    RuntimeError,
)
_PIECE = 1 << 18


def pair_of(path: Path) -> tuple[Path, Path] | None:
    return (path.with_suffix(META), path.with_suffix(DATA)) if path.suffix in (META, DATA) else None


@contextmanager
def _opened(path: Path, ending: str) -> Iterator[tuple[IO[bytes], int]]:
    """The file, or an archive's one member with this ending, and its size. Nothing is unpacked."""
    try:
        if path.name.endswith(".sigmf.zip"):
            with zipfile.ZipFile(path) as zipped:
                entry = _only(
                    [each for each in zipped.infolist() if each.filename.endswith(ending)], ending
                )
                with zipped.open(entry) as file:
                    yield file, entry.file_size
        elif path.name.endswith(_ARCHIVES):
            with tarfile.open(path) as tar:
                member = _only([m for m in tar if m.isfile() and m.name.endswith(ending)], ending)
                if extracted := tar.extractfile(member):
                    yield extracted, member.size
        elif path.exists() and not path.is_file():
            raise InputError(f"{path.name} is not a regular file; save the samples first")
        else:
            with path.open("rb") as file:
                yield file, path.stat().st_size
    except _BROKEN as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path.name} cannot be read ({reason}); check the path and the file"
        ) from None


def _only(members: list[Any], ending: str) -> Any:
    if len(members) != 1:
        raise InputError(f"the archive has {len(members)} {ending} files; unpack it, and name one")
    return members[0]


def metadata_of(path: Path) -> dict[str, Any]:
    with _opened((pair_of(path) or [path])[0], META) as (file, size):
        text = file.read(size) if size <= limits.TEXT_BYTES else b""
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError):
        metadata = None
    if not (isinstance(metadata, dict) and isinstance(metadata.get("global"), dict)):
        raise InputError("it is not SigMF metadata; give a .sigmf-meta file, or an archive")
    return metadata


def sample_type(name: object) -> np.dtype[Any]:
    """That of I or Q."""
    found = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(name).lower())
    if not found:
        real = "is real, and a capture needs I and Q" if str(name).startswith("r") else "is unknown"
        raise InputError(f"type = {shown(name)} {real}; use one of {', '.join(TYPES)}")
    return np.dtype(f"{'>' if found[2] == '_be' else '<'}{found[1][0]}{int(found[1][1:]) // 8}")


@dataclass(frozen=True, kw_only=True)
class Capture:
    path: Path
    type: str
    #: Samples a second.
    rate: float
    size: int
    #: The bytes to pass over before the samples of these numbers, and at the end.
    headers: tuple[tuple[int, int], ...] = ()
    trailer: int = 0
    #: Whether I and Q are to be exchanged.
    mirrored: bool = False

    @classmethod
    def of(cls, path: Path, type: str | None, rate: float | None) -> "Capture":
        """A given type or rate overrules the metadata's."""
        files, keys = pair_of(path), {}
        described = files and (path == files[0] or files[0].exists())
        if described or path.name.endswith(_ARCHIVES):
            metadata = metadata_of(path)
            type = type or metadata["global"].get("core:datatype")
            rate = metadata["global"].get("core:sample_rate") if rate is None else rate
            keys = _layout(metadata)
            path = _dataset(files, metadata["global"]) if files else path
        with _opened(path, DATA) as (_, size):
            if type is None or rate is None:
                raise InputError(
                    f"its {'type' if type is None else 'rate'} is not stated; give both, as in "
                    f"--type ci16 --rate 4e6. The types are {', '.join(TYPES)}"
                )
        sample_type(type)
        return cls(
            path=path, type=type, rate=real_number("rate", rate, 1e-3, 1e15), size=size, **keys
        )

    @property
    def samples(self) -> int:
        data = self.size - self.trailer - sum(size for _, size in self.headers)
        return max(0, data) // (2 * sample_type(self.type).itemsize)

    def start(self, samples: int) -> "Capture":
        """No more than about so many."""
        size = min(self.size, 2 * samples * sample_type(self.type).itemsize)
        return self if size == self.size else replace(self, size=size, trailer=0)

    def pieces(self, warn: bool = True) -> Iterator[ComplexArray]:
        dtype, done, lost, total = sample_type(self.type), 0, 0, self.samples
        with _opened(self.path, DATA) as (file, _):
            for end, header in (*self.headers, (total, 0)):
                while done < min(end, total):
                    count = min(_PIECE, end - done, total - done)
                    data = file.read(2 * count * dtype.itemsize)
                    values = np.frombuffer(data, dtype, len(data) // dtype.itemsize // 2 * 2)
                    samples, bad = _scaled(values)
                    done, lost = done + count, lost + bad
                    yield samples.conj() if self.mirrored else samples
                file.seek(min(header, self.size), 1)
        if lost and warn:
            doubt(f"{lost} values were NaN or huge, and were taken as 0; check the type")


def _scaled(values: Any) -> tuple[ComplexArray, int]:
    """With the number of values that were of no use."""
    with np.errstate(all="ignore"):
        parts, bad = values.astype(np.float32), 0
        if values.dtype.kind != "f":
            half = 1 << (8 * values.dtype.itemsize - 1)
            parts -= (half - 0.5) * (values.dtype.kind == "u")
            parts /= half
        elif not (fine := abs(parts) < 1e15).all():
            parts[~fine], bad = 0, int(np.count_nonzero(~fine))
    return parts.view(np.complex64), bad


def _dataset(files: tuple[Path, Path], described: dict[str, Any]) -> Path:
    if (name := described.get("core:dataset")) is None:
        return files[1]
    plain = isinstance(name, str) and name and not re.search(r"[/\\:\0]", name)
    if not plain or (files[0].parent / name).resolve().parent != files[0].parent.resolve():
        raise InputError(
            f"core:dataset = {shown(name)} must be a file beside the metadata; move it there"
        )
    return Path(files[0].parent / name)


def _layout(metadata: dict[str, Any]) -> dict[str, Any]:
    described, captures = metadata["global"], metadata.get("captures", [])
    if described.get("core:num_channels", 1) != 1:
        raise InputError(
            f"core:num_channels = {shown(described['core:num_channels'])} must be 1; keep one"
        )
    if not (isinstance(captures, list) and all(isinstance(each, dict) for each in captures)):
        raise InputError("captures must be a list of objects; the metadata is damaged")

    def number(table: dict[str, Any], key: str) -> int:
        return whole_number(key, table.get(key, 0), 0, limits.ANY)

    offset = number(described, "core:offset")
    headers = [
        (max(0, number(each, "core:sample_start") - offset), size)
        for each in captures
        if (size := number(each, "core:header_bytes"))
    ]
    return {"headers": tuple(sorted(headers)), "trailer": number(described, "core:trailing_bytes")}
