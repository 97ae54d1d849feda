"""Reading text as editors save it."""

import codecs
import itertools
import warnings
from functools import partial

from mcbs._support import limits
from mcbs._support.files.paths import FilePath, located
from mcbs._support.files.sharing import patiently
from mcbs.errors import InputError, callers_level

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


def read_text(path: FilePath, names_matter: bool = True, limit: int | None = None) -> str:
    """In Unicode or a Windows code page, with any kind of line end.

    Code pages differ only beyond ASCII, so if ``names_matter`` there is a warning of the guess.
    """
    limit = limit or limits.TEXT_BYTES
    try:
        with patiently(lambda: located(path).open("rb")) as file:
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
