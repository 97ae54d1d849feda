"""Channel codes."""

from mcbs._support.kinds import from_table
from mcbs.coding.base import Code
from mcbs.coding.convolutional import Convolutional
from mcbs.coding.ldpc import Ldpc, NrLdpc
from mcbs.coding.turbo import LteTurbo, Turbo
from mcbs.coding.umts import UmtsTurbo
from mcbs.errors import InputError, spelt

KINDS: dict[str, type[Code]] = {
    str(cls.kind): cls for cls in (Turbo, LteTurbo, NrLdpc, Ldpc, Convolutional)
}


def checked(value: object) -> Code | None:
    """A link's ``code``."""
    if isinstance(value, UmtsTurbo):
        raise InputError(
            f"code = {value!r} is one block, and a link fits the code to its frame; "
            "write code = Turbo(rate='1/3')"
        )
    lone_kind = value.get("kind") if isinstance(value, dict) and len(value) == 1 else value
    if value is None or spelt(lone_kind, ["none"]):
        return None
    return from_table("code", value, Code, KINDS)


__all__ = [
    "KINDS",
    "Code",
    "Convolutional",
    "Ldpc",
    "LteTurbo",
    "NrLdpc",
    "Turbo",
    "UmtsTurbo",
    "checked",
]
