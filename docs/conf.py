"""Sphinx's settings. They also write the reference, from the docstrings of the public names."""

import dataclasses
import inspect
import shutil
from pathlib import Path

import mcbs
from mcbs._support.public import public_members

project, release = "mcbs", mcbs.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "mcbs manual", False
myst_heading_anchors, myst_enable_extensions = 3, ["html_image"]
smartquotes, highlight_language = False, "text"
autodoc_typehints, autodoc_preserve_defaults = "none", False
toc_object_entries_show_parents = "hide"
# This style takes several names on one line.
napoleon_custom_sections, napoleon_use_param = [("Attributes", "params_style")], False

#: Each page takes the names that these packages define, unless an earlier page has them.
PAGES = {
    "Links and runs": "link simulation scenarios",
    "Results": "results",
    "Waveforms": "schemes",
    "Channels": "channels",
    "Receivers": "receivers signals",
    "Codes and modulations": "coding dsp.constellations dsp.precoder",
    "Radios and bursts": "impairments radio dsp.pulse",
    "Blocks on arrays": "dsp",
    "Closed forms": "theory",
    "Operation counts": "complexity",
    "Errors and warnings": "errors",
}


def entry(module, name):
    value, lines = getattr(module, name), [f".. currentmodule:: {module.__name__}", ""]
    if not inspect.isclass(value):
        return [*lines, f".. autofunction:: {name}", ""]
    # A user gets these from mcbs, and their constructors are not public.
    built_by_mcbs = dataclasses.is_dataclass(value) and name not in ("ToneModel", "ImpairedSignal")
    bare = built_by_mcbs or name in ("Precoder", "Scenario") or issubclass(value, BaseException)
    lines += [f".. autoclass:: {name}" + "()" * (bare and name != "Constellation"), ""]
    for member in public_members(value):
        if inspect.getdoc(found := getattr(value, member, "")) and found != "":
            kind = "method" if callable(found) else "property"
            lines += [f"   .. auto{kind}:: {member}"]
    return [*lines, ""]


def write_reference():
    folder = Path(__file__).parent / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    pages = {title: [title, "=" * len(title), ""] for title in PAGES}
    for module in mcbs, mcbs.dsp, mcbs.theory, mcbs.complexity:
        for name in sorted(module.__all__, key=str.lower):
            if callable(value := getattr(module, name)):
                home = value.__module__.removeprefix("mcbs.")
                fits = (title for title in PAGES if home.startswith(tuple(PAGES[title].split())))
                page = "Blocks on arrays" if module is mcbs.dsp else next(fits)
                pages[page] += entry(module, name)
    for number, (title, lines) in enumerate(pages.items(), 1):
        name = f"{number:02}-{title.lower().replace(' ', '-')}.rst"
        (folder / name).write_text("\n".join(lines), encoding="utf-8")


def without_list_of_members(app, what, name, value, options, lines):
    """It is for ``help``. Here the members follow in full."""
    starts = [i for i, line in enumerate(lines) if line.startswith("Members: ")]
    if starts:
        lines[starts[0] :] = [""]


def setup(app):
    write_reference()
    app.connect("autodoc-process-docstring", without_list_of_members)
