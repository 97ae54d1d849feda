"""What real radios do to the signal, before the channel and after the noise."""

from mcbs._support.kinds import from_table
from mcbs.errors import InputError, shown
from mcbs.impairments.base import ImpairedSignal, Impairment, ImpairmentContext

KINDS: dict[str, type[Impairment]] = {}


def checked(role: str, values: object) -> tuple[Impairment, ...]:
    """A link's ``tx_impairments`` or ``rx_impairments``."""
    if not isinstance(values, list | tuple):
        raise InputError(f"{role} = {shown(values)} must be a list, even of one; put it in [...]")
    return tuple(from_table(f"{role}.{i}", one, Impairment, KINDS) for i, one in enumerate(values))


__all__ = ["KINDS", "ImpairedSignal", "Impairment", "ImpairmentContext", "checked"]
