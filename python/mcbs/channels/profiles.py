"""Standard power delay profiles, and their form at a chip rate.

The taps in ``profiles.csv`` are those of ITU-R M.1225 (``itu_*``), ETSI BRAN HIPERLAN/2
(``bran_*``), 3GPP TS 36.101 (``lte_*``) and 3GPP TR 38.901 (``tdl_*``).
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from mcbs import limits
from mcbs.errors import InputError


@dataclass(frozen=True)
class Profile:
    #: In seconds or, if ``normalised``, in units of the rms delay spread.
    delays: NDArray[np.float64]
    #: Linear, and summing to 1.
    powers: NDArray[np.float64]
    normalised: bool

    @property
    def rms_delay(self) -> float:
        return float(np.sqrt(self.powers @ (self.delays - self.powers @ self.delays) ** 2))

    def on_chips(self, chips_per_unit: float) -> NDArray[np.float64]:
        """The power at each chip: delays go to the nearest, and taps that meet are merged."""
        longest = float(self.delays.max()) * chips_per_unit
        if longest + 1 >= limits.TAPS:
            raise InputError(
                f"the profile spans {longest:.3g} chips, above the limit of {limits.TAPS}; "
                "chip_rate is in chips a second, and delay_spread in seconds"
            )
        chips = np.floor(self.delays * chips_per_unit + 0.5).astype(np.intp)
        return np.bincount(chips, self.powers).astype(np.float64)


@cache
def profiles() -> dict[str, Profile]:
    text = resources.files(__package__).joinpath("profiles.csv").read_text(encoding="utf-8")
    tables: dict[str, list[dict[str, str]]] = {}
    for row in csv.DictReader(text.splitlines()):
        tables.setdefault(row["profile"], []).append(row)
    return {name: _profile(rows) for name, rows in tables.items()}


def _profile(rows: list[dict[str, str]]) -> Profile:
    normalised = not rows[0]["delay_ns"]
    column, unit = ("normalised_delay", 1.0) if normalised else ("delay_ns", 1e-9)
    powers = np.array([10 ** (float(row["power_db"]) / 10) for row in rows])
    delays = np.array([float(row[column]) * unit for row in rows])
    return Profile(delays, powers / powers.sum(), normalised)
