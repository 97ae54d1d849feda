"""What there is to reproduce. ``data/PAPER.toml`` has a paper's claims, beside its scenarios."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from mcbs.errors import one_of

PAPERS = "mcbs", "stbc", "per_tone", "cibs", "mimo"


@dataclass(frozen=True)
class Figure:
    """A figure, which has a scenario, or a table."""

    name: str
    title: str
    citation: str
    scenario: str | None
    claims: list[dict[str, Any]]


def _text(name: str) -> str:
    return (resources.files("mcbs.papers") / "data" / f"{name}.toml").read_text(encoding="utf-8")


@cache
def _figures(paper: str) -> list[Figure]:
    data, figures = tomllib.loads(_text(paper)), []
    citation = data.pop("citation")
    for key, entry in data.items():
        name = f"{paper}_{key}"
        scenario = None if "table" in entry else _text(name)
        title = entry["table"] if scenario is None else tomllib.loads(scenario)["title"]
        figures.append(Figure(name, title, citation, scenario, entry.get("claim", [])))
    return figures


def chosen(names: list[str]) -> list[Figure]:
    """Those of these names or papers, in the papers' order; all for no names."""
    every = [(paper, figure) for paper in PAPERS for figure in _figures(paper)]
    valid = [*PAPERS, *(figure.name for _, figure in every)]
    wanted = {one_of("figure", name, valid) for name in names or PAPERS}
    return [figure for paper, figure in every if wanted & {paper, figure.name}]


def scenarios() -> dict[str, str]:
    return {figure.name: figure.scenario for figure in chosen([]) if figure.scenario}
