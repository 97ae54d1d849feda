"""Every example and every block of Python or TOML in the manual runs."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

import mcbs
from mcbs.cli.count import tables

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

pytestmark = pytest.mark.usefixtures("in_tmp")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(path, capsys):
    runpy.run_path(str(path))
    assert re.search("BER|PAPR", capsys.readouterr().out)
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(python|toml)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, namespace)
        else:
            Path("page.toml").write_text(code, encoding="utf-8")
            assert mcbs.Scenario.load("page.toml").links
    pyplot.close("all")
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target


def test_the_counts_in_the_manual_are_the_current_ones():
    manual = (ROOT / "docs" / "complexity.md").read_text(encoding="utf-8")
    lines = tables(mcbs.MCBS(), 4, 4.096e6).split("Formula:")[0].splitlines()
    # The sphere search's row depends on the random draws.
    assert [line for line in lines if line not in manual and not line.startswith("ML")] == []
