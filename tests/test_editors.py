"""What an editor, a type checker, ``help`` and a notebook make of the package."""

import doctest
import inspect
import json
import pydoc
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import jedi
import nbclient
import nbformat
import pytest

import mcbs
from mcbs._support.part import Part
from mcbs._support.public import public_members

ROOT = Path(__file__).parent.parent
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mcbs, mcbs.dsp, mcbs.theory, mcbs.complexity)
    for name in module.__all__
    if callable(getattr(module, name))
}
PARTS = [value for value in PUBLIC.values() if isinstance(value, type) and issubclass(value, Part)]


def test_every_public_class_and_function_has_an_example():
    """pytest runs them as doctests."""
    examples = doctest.DocTestParser().get_examples
    assert [name for name, value in PUBLIC.items() if not examples(value.__doc__ or "")] == []


@pytest.mark.parametrize("cls", PARTS, ids=lambda cls: cls.__name__)
def test_the_help_of_a_part_is_one_screen_and_names_every_key(cls):
    text = pydoc.render_doc(cls, renderer=pydoc.plaintext)
    assert len(text.splitlines()) <= 55
    assert len(str(inspect.signature(cls))) <= 300
    assert all(re.search(rf"\b{key}\b", text) for key in cls.scenario_keys())
    assert all(hasattr(cls, name) or name in cls.model_fields for name in public_members(cls))


def test_a_part_still_lists_its_methods_to_everyone_else():
    assert Mock(spec=mcbs.Link).transmit


def completions(code):
    script = jedi.Script(f"import mcbs\n{code}", environment=jedi.InterpreterEnvironment())
    return {completion.name for completion in script.complete()}


def test_jedi_completes_names_members_and_keywords():
    assert set(mcbs.__all__) <= completions("mcbs.")
    assert set(mcbs.dsp.__all__) <= completions("mcbs.dsp.")
    assert {"plot", "to_pandas"} <= completions("mcbs.simulate(link, 0).")
    assert {"ber", "ebn0_at"} <= completions("mcbs.simulate(link, 0)['a'].")
    assert {"transmit", "receive"} <= completions("mcbs.Link().")
    assert {"receiver=", "modulation="} <= completions("mcbs.Link(")
    assert {"tones=", "guard="} <= completions("mcbs.OFDM(")


def without_classes(code):
    """The manual's own classes have no annotations, so a checker can only guess at them."""
    return re.sub(r"(?m)^(@.*\n)?class (\w+).*\n((    .*)?\n)+", r"\2 = eval('0')\n", code)


def test_pyright_accepts_the_manual_and_rejects_slips(tmp_path):
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        (tmp_path / f"{page.stem}.py").write_text(without_classes("\n".join(blocks)), "utf-8")
    for name, value in PUBLIC.items():
        code = "".join(one.source for one in doctest.DocTestParser().get_examples(value.__doc__))
        code = f"import mcbs\nimport numpy as np\n{without_classes(code)}"
        (tmp_path / f"{name.replace('.', '_')}_example.py").write_text(code, "utf-8")
    calls = [
        f"mcbs.{cls.__name__}(**{{}}, {key}=eval('0'))"
        if required
        else f"mcbs.{cls.__name__}({key}=eval('0'))"
        for cls in PARTS
        for required in [any(field.is_required() for field in cls.model_fields.values())]
        for key in cls.scenario_keys()
    ]
    (tmp_path / "keys.py").write_text("\n".join(["import mcbs", *calls]))
    slips = ["mcbs.Lnik", "mcbs.OFDM(tone=4)", "mcbs.Link(scheme=3, channel='', receiver='')"]
    (tmp_path / "slips.py").write_text("\n".join(["import mcbs", *slips]))
    rules = {"reportUnusedExpression": False}
    (tmp_path / "pyrightconfig.json").write_text(json.dumps(rules))
    command = sys.executable, "-m", "pyright", "--outputjson", "--pythonpath", sys.executable
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    found = [
        (Path(one["file"]).stem, one["range"]["start"]["line"], one["message"])
        for one in report["generalDiagnostics"]
    ]
    assert [problem for problem in found if problem[0] != "slips"] == []
    assert [line for file, line, _ in found if file == "slips"] == [1, 2, 3]


def test_the_notebook_runs_with_a_progress_bar_and_a_table_and_no_warning(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "first_curves.ipynb", as_version=4)
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}})
    updates, process = [], client.process_message

    def noting(message, *others):
        if message["msg_type"] == "update_display_data":
            updates.append(message["content"]["data"]["text/html"])
        return process(message, *others)

    client.process_message = noting
    client.execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert updates[0].startswith("<progress")
    assert any("95 % interval</th>" in data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) == 2
