"""Users' classes, for a scenario to name. Only the caller can ask for code to be run."""

import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType

from mcbs._support.files import FilePath
from mcbs.errors import InputError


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
