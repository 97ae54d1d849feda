"""Users' classes, for a scenario to name. Only the caller can ask for code to be run."""

import importlib.util
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import cast

from mcbs._support.files import FilePath
from mcbs._support.overrides import is_built_in
from mcbs.errors import InputError, shown


def imported(path: FilePath) -> ModuleType:
    """Run a Python file, with the modules beside it within its reach."""
    file = Path(path).expanduser()
    spec = importlib.util.spec_from_file_location(f"imported_{file.stem}", file)
    if not (file.is_file() and spec and spec.loader):
        raise InputError(f"--import {path} must be a Python file that exists; check the path")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(file.resolve().parent))
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        steps = traceback.extract_tb(error.__traceback__)
        lines = [f", line {step.lineno}" for step in steps if step.filename == spec.origin]
        place = f"--import {path}{''.join(lines[-1:])}"
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
    finally:
        # Dask then sends the classes themselves, so that its workers need no copy of the file.
        del sys.modules[spec.name]
    return module


def classes_in(parts: object) -> list[type]:
    """From a class, a module, or a list of either."""
    listed = isinstance(parts, Iterable) and not isinstance(parts, str | type)
    found: dict[str, type] = {}
    for item in cast(Iterable[object], parts) if listed else [parts]:
        if not isinstance(item, type | ModuleType):
            raise InputError(f"parts holds {shown(item)}; give classes, or modules that have them")
        for cls in vars(item).values() if isinstance(item, ModuleType) else [item]:
            is_part = isinstance(cls, type) and any(map(is_built_in, cls.__mro__))
            if is_part and not is_built_in(cls) and found.setdefault(cls.__name__, cls) is not cls:
                raise InputError(
                    f"two of the imported classes are named {cls.__name__}; rename one"
                )
    return list(found.values())
