"""The base of every frozen, self-checking value."""

import functools
import re
from collections.abc import Callable
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Literal,
    Self,
    get_args,
    get_origin,
)

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from mcbs._support.hints import unknown_key
from mcbs._support.plain_data import as_code, to_plain
from mcbs._support.public import ShortHelp
from mcbs.errors import InputError, guess, shown, spelt, within


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, BeforeValidator(_not_boolean)]


if TYPE_CHECKING:
    # Type checkers know pydantic's own metaclass, and take the keywords from it.
    _Model = BaseModel
else:

    class _Model(BaseModel, metaclass=ShortHelp):
        model_config = ConfigDict(defer_build=True)


class Part(_Model):
    """A value built from keywords, which are also its keys in a scenario file."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    #: The name in scenario files, for parts that have rivals.
    kind: ClassVar[str | None] = None

    # Hidden from type checkers, which would lose the keywords that the fields give them.
    if not TYPE_CHECKING:

        def __init__(self, /, *positional, **keywords):
            cls = type(self)
            with within(cls.__name__):
                if positional:
                    keys = ", ".join(f"{key}=" for key in cls.scenario_keys())
                    raise InputError(f"{shown(positional[0])} needs a keyword: one of {keys}")
                plain = {
                    k: v.item() if isinstance(v, np.generic) else v for k, v in keywords.items()
                }
                for key, names in _choices(cls).items():
                    if name := spelt(plain.get(key), names):
                        plain[key] = name
                try:
                    super().__init__(**plain)
                except ValidationError as error:
                    raise InputError(_explain(error, cls)) from None
                self.check_values()

        def __setattr__(self, name, value):
            raise AttributeError(f"{type(self).__name__} is frozen; use .replace({name}=...)")

    def check_values(self) -> None:
        """Refuse values that are fine alone and impossible together."""

    @classmethod
    def scenario_keys(cls) -> dict[str, str]:
        """Each keyword's attribute. They differ only where a method has taken the name."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}

    def key_values(self) -> dict[str, Any]:
        return {key: getattr(self, name) for key, name in self.scenario_keys().items()}

    def given_keys(self) -> dict[str, Any]:
        keys, given = self.scenario_keys().items(), self.model_fields_set
        return {key: getattr(self, name) for key, name in keys if name in given}

    def as_table(self) -> dict[str, Any]:
        kind = {} if self.kind is None else {"kind": self.kind}
        return kind | {key: to_plain(value) for key, value in self.key_values().items()}

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keywords changed. Defaults are worked out afresh."""
        return type(self)(**self.given_keys() | changes)

    def __repr__(self) -> str:
        values = (f"{k}={as_code(v)}" for k, v in self.key_values().items() if v is not None)
        return f"{type(self).__name__}({', '.join(values)})"

    __str__ = __repr__

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __reduce__(self) -> tuple[Callable[[], Self], tuple[()]]:
        return functools.partial(type(self), **self.given_keys()), ()


@functools.cache
def _choices(cls: type[Part]) -> dict[str, tuple[str, ...]]:
    """The names that each key takes, for the keys that take only names."""
    fields = cls.model_fields.items()
    return {
        field.alias or name: get_args(field.annotation)
        for name, field in fields
        if get_origin(field.annotation) is Literal
    }


def _explain(error: ValidationError, cls: type[Part]) -> str:
    """One sentence for the most telling of pydantic's complaints."""
    # A misspelt key is also a missing one, and the misspelling is the news.
    first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = str(first["loc"][0]) if first["loc"] else "the value"
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    if first["type"] == "extra_forbidden":
        return unknown_key(key, cls.scenario_keys(), cls)
    if first["type"] == "missing":
        return f"{key} is missing; give it a value (`mcbs list` shows the choices)"
    demand = str(cause or first["msg"].replace("Input should", "must"))
    if first["type"] == "literal_error":
        demand += guess(first["input"], re.findall("'(.*?)'", first["msg"]), "; {}")
    # A field's description says what is commonly mistaken about its unit.
    if (field := cls.model_fields.get(key)) and field.description:
        demand += f"; {field.description}"
    return f"{key} = {shown(first['input'])} {demand}"
