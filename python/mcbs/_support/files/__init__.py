"""Finding, reading, writing and locking files, on any system."""

from mcbs._support.files.paths import FilePath, expanded, located, relative_to, without_files
from mcbs._support.files.reading import read_text
from mcbs._support.files.writing import check_writable, for_excel, replacing, write_atomically

__all__ = [
    "FilePath",
    "check_writable",
    "expanded",
    "for_excel",
    "located",
    "read_text",
    "relative_to",
    "replacing",
    "without_files",
    "write_atomically",
]
