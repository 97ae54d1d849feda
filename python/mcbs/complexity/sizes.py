"""The sizes of the RLS equalizers and the front ends, with their papers' values as defaults."""

from typing import NamedTuple

from mcbs._support import limits
from mcbs.errors import InputError, whole_number

RLS_NAMES = "rls_pilot", "rls_semi_blind"
FRONT_END_NAMES = "cibs_front_end", "amour_front_end", "shift_orthogonal_front_end"


class RlsSizes(NamedTuple):
    tones: int
    taps: int
    streams: int
    spreading: int
    users: int
    #: The unused codes that the equalizer learns from.
    silent: int

    @classmethod
    def checked(cls, name: str, given: dict[str, int | None]) -> "RlsSizes":
        defaults = {"tones": 16, "taps": 4, "streams": 2, "spreading": 16, "users": 7}
        tones, taps, streams, spreading, users = chosen(name, given, defaults)
        whole_number("users, which leave one code for the pilot,", users, 1, spreading - 1)
        silent = spreading - users - 1 if name == "rls_semi_blind" else 0
        return cls(tones, taps, streams, spreading, users, silent)


class FrontEndSizes(NamedTuple):
    block: int
    guard: int
    users: int

    @classmethod
    def checked(cls, name: str, given: dict[str, int | None]) -> "FrontEndSizes":
        sizes = cls(*chosen(name, given, {"block": 4, "guard": 3, "users": 8}))
        if name.startswith("shift"):
            whole_number("guard, the memory that a block must cover,", sizes.guard, 0, sizes.block)
        return sizes


def chosen(name: str, given: dict[str, int | None], defaults: dict[str, int]) -> list[int]:
    """The sizes that ``name`` has, in the order of their defaults."""
    for key, value in given.items():
        if value is not None and key not in defaults:
            raise InputError(f"{key} = {value} is not a size of {name}; give {', '.join(defaults)}")
    return [
        whole_number(
            key,
            default if given.get(key) is None else given[key],
            int(key != "guard"),
            limits.TONES,
        )
        for key, default in defaults.items()
    ]
