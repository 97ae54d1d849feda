"""The public names, with their parameters and defaults. Running this records them as released."""

import inspect
import json
import re
from pathlib import Path

import typer
from pydantic import BaseModel

import mcbs
from mcbs._support.part import Part
from mcbs._support.public import public_members
from mcbs.cli import app

RECORD = Path(__file__).parent / "released" / "api.json"


RELEASED = json.loads(RECORD.read_text())


def is_documented(cls, member):
    """Packages call each other by names without an underscore. The reference shows the public."""
    listed = re.findall(r"^ +([\w, ]+): ", inspect.cleandoc(cls.__doc__ or ""), re.MULTILINE)
    described = not issubclass(cls, Part) and member in ", ".join(listed).split(", ")
    return described or member in public_members(cls)


def parameters(function):
    """Each as ``name=default``, with its position in front if it has one."""
    return [
        f"{i}:" * (p.kind is not p.KEYWORD_ONLY)
        + p.name
        + f"={p.default!r}" * (p.default is not p.empty)
        for i, p in enumerate(inspect.signature(function).parameters.values())
    ]


def keys(cls):
    return [
        (field.alias or name)
        + (
            ""
            if field.is_required()
            else "=..."
            if field.default_factory
            else f"={field.default!r}"
        )
        for name, field in cls.model_fields.items()
    ]


def members(name, cls):
    if issubclass(cls, Part):
        yield name, keys(cls)
    else:
        yield name, parameters(cls) if cls.__name__ in ("ToneModel", "Estimate") else []
    fields = getattr(cls, "model_fields", None) or getattr(cls, "__annotations__", {})
    for member in {*dir(cls), *fields} - {*dir(BaseModel), *dir(BaseException), "points"}:
        if f"{name}.{member}" in RELEASED or is_documented(cls, member):
            value = getattr(cls, member, None)
            method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}", parameters(value) if method else []


def current():
    api = {}
    for module in mcbs, mcbs.dsp, mcbs.theory, mcbs.complexity:
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            if inspect.isclass(value):
                api.update(members(name, value))
            elif callable(value):
                api[name] = parameters(value)
    for name, command in typer.main.get_command(app).commands.items():
        api[f"mcbs {name}"] = [f"{p.opts[0]}={p.default}" for p in command.params]
    return api


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in sorted(current().items()))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
