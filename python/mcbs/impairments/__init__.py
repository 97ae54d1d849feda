"""What real radios do to the signal, before the channel and after the noise."""

from mcbs._support.kinds import from_table
from mcbs.errors import InputError, shown
from mcbs.impairments.amplifiers import Rapp, SoftLimiter
from mcbs.impairments.base import ImpairedSignal, Impairment, ImpairmentContext
from mcbs.impairments.converters import ADC, IQImbalance
from mcbs.impairments.oscillator import Oscillator

KINDS: dict[str, type[Impairment]] = {
    str(cls.kind): cls for cls in (SoftLimiter, Rapp, Oscillator, IQImbalance, ADC)
}


def checked(role: str, values: object) -> tuple[Impairment, ...]:
    """A link's ``tx_impairments`` or ``rx_impairments``."""
    if not isinstance(values, list | tuple):
        raise InputError(f"{role} = {shown(values)} must be a list, even of one; put it in [...]")
    return tuple(from_table(f"{role}.{i}", one, Impairment, KINDS) for i, one in enumerate(values))


__all__ = [
    "ADC",
    "KINDS",
    "IQImbalance",
    "ImpairedSignal",
    "Impairment",
    "ImpairmentContext",
    "Oscillator",
    "Rapp",
    "SoftLimiter",
    "checked",
]
