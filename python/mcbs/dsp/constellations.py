"""The constellations, by name."""

from mcbs.errors import InputError, one_of, shown, spelt

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}
_OTHER_NAMES = {"4qam": "qpsk", "psk8": "8psk", "qam4": "qpsk"}
_OTHER_NAMES |= {f"qam{points}": f"{points}qam" for points in (16, 64, 256)}


def checked_modulation(modulation: object) -> str:
    other = spelt(modulation, _OTHER_NAMES)
    return _OTHER_NAMES[other] if other else one_of("modulation", modulation, BITS_PER_SYMBOL)


def bits_per_symbol(modulation: str) -> int:
    return BITS_PER_SYMBOL[checked_modulation(modulation)]


def with_points(constellation: int) -> str:
    """The name of the modulation that has this many points."""
    for name, bits in BITS_PER_SYMBOL.items():
        if constellation == 1 << bits:
            return name
    raise InputError(f"constellation = {shown(constellation)} must be 2, 4, 8, 16, 64 or 256")
