"""The constellations, by name."""

from mcbs.errors import InputError, one_of, shown

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}


def bits_per_symbol(modulation: str) -> int:
    return BITS_PER_SYMBOL[one_of("modulation", modulation, BITS_PER_SYMBOL)]


def with_points(constellation: int) -> str:
    """The name of the modulation that has this many points."""
    for name, bits in BITS_PER_SYMBOL.items():
        if constellation == 1 << bits:
            return name
    raise InputError(f"constellation = {shown(constellation)} must be 2, 4, 8, 16, 64 or 256")
