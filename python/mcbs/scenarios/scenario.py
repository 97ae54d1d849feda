"""Scenario files: a whole run in TOML."""

import re
import tomllib
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from mcbs import coding
from mcbs._support.files import FilePath, read_text, relative_to
from mcbs._support.hints import SCENARIO_KEYS, unknown_key
from mcbs._support.kinds import classes_in, own_kinds
from mcbs.channels.base import chip_rate_of
from mcbs.errors import InputError, one_of, shown, whole_number, within
from mcbs.link import Link, MatchedFilterBound
from mcbs.results import Results
from mcbs.results.plots.plot_data import View
from mcbs.results.plots.styles import checked_styles
from mcbs.simulation.plan import OWN_KEYS, Links, Plan
from mcbs.simulation.run import Run
from mcbs.simulation.workers import Workers


class Scenario:
    """The curves, points, seed and stop rule of a scenario file. Get one from :meth:`load`.

    >>> with open("demo.toml", "w") as file:
    ...     print('ebn0_db = [0, 4]', file=file)
    ...     print('link = { scheme = "ofdm", channel = "awgn", receiver = "per_tone" }', file=file)
    >>> mcbs.Scenario.load("demo.toml").run()["PerTone"].ber.round(2)
    array([0.08, 0.01])
    """

    def __init__(self, plan: Plan, view: View) -> None:
        self._plan, self._view = plan, view

    @classmethod
    def load(cls, path: FilePath, *, parts: object = ()) -> "Scenario":
        """Read a file and check all of it. The file itself never runs code.

        ``parts`` lists classes of your own, or modules that hold them. The file may then use their
        names as kinds.
        """
        with own_kinds(classes_in(parts)), within(path):
            text = read_text(path)
            with relative_to(path):
                return cls.from_text(text)

    @classmethod
    def from_text(cls, text: str) -> "Scenario":
        try:
            data = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"is not valid TOML: {error}{_line_at(str(error), text)}") from None
        plan = _plan(data)
        return cls(plan, _view(data.get("plot", {}), data.get("curve", []), plan))

    def with_seed(self, seed: int) -> "Scenario":
        return Scenario(replace(self._plan, seed=_seed(seed)), self._view)

    @property
    def plan(self) -> Plan:
        return self._plan

    @property
    def view(self) -> View:
        return self._view

    @property
    def links(self) -> Links:
        """Each curve's :class:`Link` or :class:`MatchedFilterBound`, by name."""
        return MappingProxyType(self._plan.links)

    def run(
        self,
        *,
        workers: int | None = None,
        progress: bool = False,
        checkpoint: FilePath | None = None,
        overwrite: bool = False,
        executor: Executor | None = None,
    ) -> Results:
        """Run it, as :func:`simulate` would."""
        return Run(self._plan).execute(Workers(workers, executor), progress, checkpoint, overwrite)

    def __repr__(self) -> str:
        return f"<Scenario {self._plan.title!r}: {', '.join(self.links)}>"


def _line_at(complaint: str, text: str) -> str:
    if not (found := re.search(r"at line (\d+)", complaint)):
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    if "\\" in line:
        return f" in {shown(line)}; write a path with forward slashes, or in 'single quotes'"
    return f' in {shown(line)}; names and fractions need quotes, as in "1/2"'


def _plan(data: dict[str, Any]) -> Plan:
    _check_keys(data, SCENARIO_KEYS)
    if not {"ebn0_db", "esn0_db"} & data.keys():
        raise InputError("ebn0_db is missing; above the first [table], add ebn0_db = [0, 4, 8]")
    shared, curves = data.get("link", {}), data.get("curve")
    if not isinstance(shared, dict):
        raise InputError(f"link = {shown(shared)} must be a table; write [link]")
    with within("[link]"):
        _check_keys(shared, tuple(Link.model_fields))
    links = Link(**shared) if curves is None else _curves(curves, shared)
    seed = _seed(data.get("seed", 1))
    usual = {"method": "auto", "stop": None} | _own(data)
    own = {curve["name"]: _own(curve) for curve in curves or []}
    return Plan.checked(links, usual, own, data.get("sweep"), seed, data.get("title", ""))


def _seed(value: object) -> int:
    return whole_number("seed", value, 0, (1 << 63) - 1)


def _own(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: table[key] for key in OWN_KEYS if key in table}


def _view(table: object, curves: list[dict[str, Any]], plan: Plan) -> View:
    if not isinstance(table, dict):
        raise InputError(f"plot = {shown(table)} must be a table; write [plot]")
    own = checked_styles({curve["name"]: curve["style"] for curve in curves if "style" in curve})
    with within("[plot]"):
        view = View(**table)
        view = view.replace(styles=(view.styles or {}) | own) if own else view
        swept = dict.fromkeys(key for one in plan.series for key in one.choice or {})
        view.axis(list(swept), 1)
        links = [link for link in plan.links.values() if isinstance(link, Link)]
        if view.y == "throughput" and not any(chip_rate_of(link.channel) for link in links):
            raise InputError("y = 'throughput' needs a channel with a chip_rate; give it one")
    return view


def _check_keys(table: Mapping[str, Any], valid: tuple[str, ...]) -> None:
    for key in table:
        if key not in valid:
            raise InputError(unknown_key(key, valid))


def _curves(curves: object, shared: dict[str, Any]) -> Links:
    if not (isinstance(curves, list) and curves and all(isinstance(c, dict) for c in curves)):
        raise InputError("curve must be a list of tables; start each one with [[curve]]")
    links: dict[str, Link | MatchedFilterBound] = {}
    for number, curve in enumerate(curves, 1):
        name = curve.get("name")
        with within(f"curve {name!r}" if isinstance(name, str) else f"curve {number}"):
            _check_keys(curve, ("name", "bound", "style", *OWN_KEYS, *Link.model_fields))
            if name is None:
                raise InputError('name is missing; add name = "..."')
            if not isinstance(name, str) or name in links:
                raise InputError(f"name = {shown(name)} must be text that no other curve has")
            own = {key: value for key, value in curve.items() if key in Link.model_fields}
            if "bound" in curve:
                one_of("bound", curve["bound"], ["matched_filter"])
                if coding.checked(own.pop("code", shared.get("code"))):
                    raise InputError(
                        'the bound is for uncoded links; add code = "none" to the curve'
                    )
                used = {
                    key: shared[key] for key in shared if key in MatchedFilterBound.model_fields
                }
                links[name] = MatchedFilterBound(**_merged(used, own))
            else:
                links[name] = Link(**_merged(shared, own))
    return links


def _merged(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A curve's table without ``kind`` amends the shared one. Anything else replaces it."""
    merged = shared | own
    for key, value in own.items():
        base = shared.get(key)
        if isinstance(value, dict) and "kind" not in value and isinstance(base, str | dict):
            merged[key] = ({"kind": base} if isinstance(base, str) else base) | value
    return merged
