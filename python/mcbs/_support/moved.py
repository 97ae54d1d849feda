"""Where the modules that released pickles name have gone."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "mcbs.precoder": "mcbs.dsp.precoder",
    "mcbs.tone_model": "mcbs.signals.tone_model",
    "mcbs.receivers.equalizers": "mcbs.receivers.tone.equalizers",
    "mcbs.receivers.expectation_propagation": "mcbs.receivers.tone.expectation_propagation",
    "mcbs.receivers.maximum_likelihood": "mcbs.receivers.tone.maximum_likelihood",
    "mcbs.receivers.least_squares": "mcbs.receivers.trained.least_squares",
    "mcbs.receivers.chip_filters": "mcbs.receivers.chip.filters",
    "mcbs.receivers.decorrelator": "mcbs.receivers.chip.decorrelator",
    "mcbs.receivers.despread": "mcbs.receivers.chip.despread",
    "mcbs.csi.base": "mcbs.receivers.csi.given",
    "mcbs.csi": "mcbs.receivers.csi",
    "mcbs.bound": "mcbs.link.bound",
    "mcbs.simulation.curve": "mcbs.results.curve",
    "mcbs.simulation.lines": "mcbs.results.plots.plot_data",
    "mcbs.results.plot_data": "mcbs.results.plots.plot_data",
    "mcbs.simulation.point": "mcbs.results.point",
    "mcbs.simulation.reading": "mcbs.results.reading",
    "mcbs.simulation.results": "mcbs.results.results",
    "mcbs.scenario": "mcbs.scenarios.scenario",
}


class _Finder:
    """Imports an old module as one that has the names of its successor."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(importlib.import_module(MOVED[module.__name__]))
        vars(module).update({key: names[key] for key in names if not key.startswith("__")})


def install() -> None:
    sys.meta_path.append(_Finder())
