"""The text of ``mcbs list``, made from the parts themselves."""

import json
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from mcbs import channels, coding, impairments, receivers, schemes
from mcbs.channels.profiles import profiles
from mcbs.dsp import pulse
from mcbs.dsp.constellations import BITS_PER_SYMBOL
from mcbs.errors import InputError
from mcbs.papers.figures import chosen
from mcbs.receivers import csi
from mcbs.scenarios import examples


def catalogue() -> str:
    sections = {
        "Schemes": _kinds(schemes.KINDS),
        "Channels": _kinds(channels.KINDS),
        "Receivers": _kinds(receivers.KINDS),
        "Codes": _kinds(coding.KINDS),
        "Impairments": _kinds(impairments.KINDS),
        "Pulses": _kinds(pulse.KINDS),
        "Channel knowledge (a link's csi)": _kinds(csi.KINDS),
        "Modulations": [f"  {', '.join(BITS_PER_SYMBOL)}"],
        "Delay profiles": _profiles(),
        "Examples for `mcbs init`": (
            _entry(name, tomllib.loads(text)["title"]) for name, text in examples().items()
        ),
        "Figures and tables for `mcbs reproduce`; the figures are for `mcbs init` too": (
            _entry(figure.name, figure.title) for figure in chosen([])
        ),
    }
    return "\n\n".join("\n".join([title, *lines]) for title, lines in sections.items())


def _entry(name: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"  {name:<18}", subsequent_indent=" " * 20)


def _kinds(kinds: Mapping[str, Any]) -> Iterator[str]:
    for kind, cls in kinds.items():
        yield _entry(kind, cls.__doc__.splitlines()[0].replace("``", "`").replace(":class:", ""))
        defaults = {}
        with suppress(InputError):  # A part with a required key has no default form.
            defaults = cls().as_table()
        keys = (
            key if defaults.get(key) is None else f"{key}={json.dumps(defaults[key])}"
            for key in cls.scenario_keys()
        )
        if cls.scenario_keys():
            yield _entry("", ", ".join(keys))


def _profiles() -> Iterator[str]:
    for name, profile in profiles().items():
        spread = (
            "set by delay_spread" if profile.normalised else f"{profile.rms_delay * 1e9:.0f} ns"
        )
        yield _entry(name, f"{len(profile.powers)} taps, rms delay spread {spread}")
