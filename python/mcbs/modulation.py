"""The constellations, by name."""

from mcbs.errors import one_of

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}


def bits_per_symbol(modulation: str) -> int:
    return BITS_PER_SYMBOL[one_of("modulation", modulation, BITS_PER_SYMBOL)]
