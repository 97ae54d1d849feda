"""What to say of a key that a table does not take."""

import importlib
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any

from mcbs.errors import OUR_NAMES, alternatives

#: Those that stand above a scenario's first table.
SCENARIO_KEYS = (
    *("title", "ebn0_db", "esn0_db", "seed", "method"),
    *("stop", "sweep", "plot", "link", "curve"),
)
# Only a message needs these, so they are named here and imported then.
_TABLES = {
    "link": ("mcbs.link", "Link"),
    "stop": ("mcbs.simulation", "Stop"),
    "plot": ("mcbs.results.plots.plot_data", "View"),
}
_STAGES = {
    "scheme": "mcbs.schemes",
    "channel": "mcbs.channels",
    "receiver": "mcbs.receivers",
    "csi": "mcbs.receivers.csi",
    "code": "mcbs.coding",
    "pulse": "mcbs.dsp.pulse",
    "tx_impairments": "mcbs.impairments",
}


def unknown_key(key: str, valid: Collection[str], owner: type | None = None) -> str:
    """Where the key belongs if it is right elsewhere, and else what it might mean here."""
    names = OUR_NAMES.get(key.lower(), (key,))
    if not any(name in valid for name in (*names, key.lower())):
        for name in names:
            if homes := list(_homes(name, owner)):
                near = get_close_matches(key, valid, 1, 0.85)
                lead = f"did you mean {near[0]!r}? If not, " if near else ""
                lead += f"mcbs calls it {name!r}; " * (name != key)
                here = f". The keys here are {', '.join(valid)}" if valid else ""
                return f"unknown key {key!r}; {lead}{'; or '.join(homes)}{here}"
    return f"unknown key {key!r}; {alternatives(key, valid) if valid else 'it takes none'}"


def _homes(key: str, owner: type | None) -> Iterator[str]:
    if key in SCENARIO_KEYS:
        place = "title" if key == "title" else "rng" if key == "seed" else key
        in_python = f" (in Python it is {place}= of simulate)" * (
            key not in ("plot", "link", "curve")
        )
        yield f"move it above the first [table]{in_python}"
    for table, (module, name) in _TABLES.items():
        if key in getattr(importlib.import_module(module), name).scenario_keys():
            call = "Results.plot" if table == "plot" else name
            yield f"move it under [{table}] (in Python it is a key of {call})"
    for stage, module in _STAGES.items():
        kinds: dict[str, Any] = importlib.import_module(module).KINDS
        if takers := [kind for kind, cls in kinds.items() if key in cls.scenario_keys()]:
            table = f"{{ {key} = ... }}"
            if owner and issubclass(owner, tuple(kinds.values())):
                yield f"it is a key of other kinds of {stage}: {', '.join(takers)}"
            elif stage == "tx_impairments":
                yield f"it belongs to an impairment ({', '.join(takers)}), in a list of the link"
            else:
                some = f" ({', '.join(takers)})" * (len(takers) < len(kinds))
                yield f"it belongs to the {stage}{some}, so write {stage} = {table}"
