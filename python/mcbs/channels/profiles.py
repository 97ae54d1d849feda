"""Standard power delay profiles, and their form at a chip rate.

The taps in ``profiles.csv`` are those of ITU-R M.1225 (``itu_*``), ETSI BRAN HIPERLAN/2
(``bran_*``), 3GPP TS 36.101 (``lte_*``) and 3GPP TR 38.901 (``tdl_*``).
"""

import csv
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs._support import limits
from mcbs._support.arrays import real_array
from mcbs.channels.readers.profile_header import TableFile
from mcbs.channels.readers.profile_tables import read_profile
from mcbs.errors import InputError, alternatives, doubt, shown, spelt, whole_number


@dataclass(frozen=True)
class Profile:
    #: In seconds or, if ``normalised``, in units of the rms delay spread.
    delays: NDArray[np.float64]
    #: Linear, and summing to 1.
    powers: NDArray[np.float64]
    normalised: bool
    #: The row that does not fade, if there is one.
    line_of_sight: int | None = None

    @property
    def rice_factor(self) -> float:
        """Of the whole channel."""
        direct = 0.0 if self.line_of_sight is None else float(self.powers[self.line_of_sight])
        return direct / max(1 - direct, 1e-12)

    @property
    def scattered(self) -> "Profile":
        """Without that row."""
        if self.line_of_sight is None or len(self.powers) == 1:
            return self
        delays, powers = (np.delete(x, self.line_of_sight) for x in (self.delays, self.powers))
        return Profile(delays, powers / powers.sum(), self.normalised)

    @property
    def rms_delay(self) -> float:
        return float(np.sqrt(self.powers @ (self.delays - self.powers @ self.delays) ** 2))

    def on_chips(self, chips_per_unit: float) -> NDArray[np.float64]:
        """The scattering's share at each chip: taps that meet are merged."""
        count, paths = int(self.chips(chips_per_unit).max()) + 1, self.scattered
        return np.bincount(paths.nearest_chips(chips_per_unit), paths.powers, count).astype(float)

    def was_rounded_otherwise(self, chips_per_unit: float) -> bool:
        scaled = self.delays * chips_per_unit
        return bool((np.floor(scaled + 0.5) != np.floor(scaled.round(9) + 0.5)).any())

    def nearest_chips(self, chips_per_unit: float) -> NDArray[np.intp]:
        """To each delay, and of two the later."""
        # A delay of exactly half a chip must not go up or down by the rounding of its product.
        return np.floor((self.delays * chips_per_unit).round(9) + 0.5).astype(np.intp)

    def doubt_unit(self, chips_per_unit: float) -> None:
        longest = float(self.delays.max()) * chips_per_unit
        # A wrong unit is a factor of 1000, which leaves a profile far shorter than this.
        if 0 < longest < 0.02:
            doubt(
                f"the profile spans only {longest:.2g} chips, so the fading is flat; check the "
                "unit of its delays, and that chip_rate is in chips a second"
            )

    def chips(self, chips_per_unit: float) -> NDArray[np.intp]:
        """The same, checked."""
        longest = float(self.delays.max()) * chips_per_unit
        if longest + 1 >= limits.TAPS:
            raise InputError(
                f"the profile spans {longest:.3g} chips, above the limit of {limits.TAPS}; "
                "chip_rate is in chips a second, and delays and delay_spread in seconds"
            )
        chips = self.nearest_chips(chips_per_unit)
        self.doubt_unit(chips_per_unit)
        if not np.ptp(chips) and (span := np.ptp(self.delays) * chips_per_unit) >= 0.02:
            doubt(
                f"the profile's {len(chips)} paths span {span:.2g} chips and all round to one, so "
                "the fading is flat. The real channel has more diversity, and at a high Eb/N0 far "
                "fewer errors; give Rayleigh a rolloff, or for flat fading leave the profile out"
            )
        return chips


#: A standard profile's name, or linear ``powers`` at ``delays`` or ``normalised_delays``,
#: and perhaps the index of the ``line_of_sight``.
Given: TypeAlias = str | dict[str, Any]


def checked_profile(value: object) -> Given:
    """A file is read at once, so that the channel, and results made with it, hold its content."""
    if name := spelt(value, profiles()):
        return name
    if isinstance(value, os.PathLike) or (isinstance(value, str) and re.search(r"\.\w+$", value)):
        value = {"file": value}
    if isinstance(value, Mapping) and "file" in value:
        value = read_profile(TableFile(**{str(key): item for key, item in value.items()}))
    if not isinstance(value, Mapping):
        raise InputError(
            f"profile = {shown(value)} is unknown; {alternatives(value, profiles())}, "
            "or give a .csv file"
        )
    key = "normalised_delays" if "normalised_delays" in value else "delays"
    if set(value) - {"line_of_sight"} != {key, "powers"}:
        raise InputError(
            "profile must be a table of `delays` in seconds (or `normalised_delays`) and linear "
            "`powers`, or one that names a `file`"
        )
    delays = real_array(f"profile.{key}", value[key], "taps", low=0)
    powers = real_array("profile.powers", value["powers"], "taps", high=1e150)
    if (powers < 0).any():
        raise InputError(f"profile.powers holds {powers.min():g}; give linear powers, not dB")
    if len(delays) != len(powers) or powers.sum() < 1e-150:
        raise InputError("profile must have one power for each delay, and not all of them 0")
    table: dict[str, Any] = {
        key: delays[powers > 0].tolist(),
        "powers": powers[powers > 0].tolist(),
    }
    if "line_of_sight" in value:
        row = whole_number("profile.line_of_sight", value["line_of_sight"], 0, len(powers) - 1)
        table |= {"line_of_sight": int(np.count_nonzero(powers[:row]))} if powers[row] else {}
    return table


def chosen_profile(given: Given, chip_rate: float | None, delay_spread: float | None) -> Profile:
    """It is checked against a channel's other keys."""
    if isinstance(given, str):
        profile = profiles()[given]
    else:
        normalised, powers = "delays" not in given, np.array(given["powers"])
        delays = np.array(given["normalised_delays" if normalised else "delays"])
        profile = Profile(delays, powers / powers.sum(), normalised, given.get("line_of_sight"))
    if not profile.normalised:
        refuse_delay_spread(delay_spread)
    if chip_rate is None:
        raise InputError(f"profile = {shown(given)} needs chip_rate, such as chip_rate = 4.096e6")
    # HF and underwater links are that slow, but their delays are long to match.
    if chip_rate < 1000 and 0 < profile.delays.max() * chip_rate * (delay_spread or 1) < 0.02:
        raise InputError(
            f"chip_rate = {chip_rate:g} would put every tap on chip 0; it is in chips a "
            f"second, so for megachips write {chip_rate:g}e6"
        )
    if profile.normalised and delay_spread is None:
        raise InputError(
            f"profile = {shown(given)} needs delay_spread, such as delay_spread = 300e-9"
        )
    return profile


def refuse_delay_spread(delay_spread: float | None) -> None:
    if delay_spread is not None:
        raise InputError(
            f"delay_spread = {delay_spread:g} is for the tdl_* profiles and normalised delays "
            "only; leave it out"
        )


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
    direct = next((i for i, row in enumerate(rows) if row["line_of_sight"]), None)
    return Profile(delays, powers / powers.sum(), normalised, direct)
