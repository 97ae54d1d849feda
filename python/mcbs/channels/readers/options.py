"""The keys with which a user says what a file leaves open."""

import json
import os
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from mcbs._support.part import Part


def _path(value: object) -> object:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("must be a file's name")
    return value


class FileOptions(Part):
    #: The channel's key that takes them.
    key: ClassVar[str]

    file: Annotated[Any, BeforeValidator(_path)]

    def line(self, **more: object) -> str:
        """What to write for these keys with some more."""
        keys = self.given_keys() | {"file": os.fspath(self.file)} | more
        pairs = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())
        return f"{self.key} = {{ {', '.join(pairs)} }}"

    def choices(self, key: str, values: Sequence[object]) -> str:
        return " or ".join(self.line(**{key: value}) for value in values)
