import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

import mcbs
from links import small_link
from mcbs.papers import report
from mcbs.papers.claims import Claim
from mcbs.papers.figures import chosen
from mcbs.papers.reproduction import Effort, Reproduction


class Tiny(Effort):
    def applied(self, one):
        return replace(super().applied(one), ebn0_db=one.ebn0_db[:1])


def test_every_figure_and_table_is_there():
    numbers = {"mcbs": (5, 10), "stbc": (4, 9), "per_tone": (3, 3), "cibs": (4, 7), "mimo": (3, 16)}
    names = {f"{paper}_fig{n}" for paper, (a, b) in numbers.items() for n in range(a, b + 1)}
    names |= {"mcbs_table10", "mcbs_table11", "stbc_rls", "cibs_capacity", "mimo_table3"}
    assert names <= {figure.name for figure in chosen([])}
    assert [figure.name for figure in chosen(["per_tone", "MCBS_fig5"])] == [
        "mcbs_fig5",
        "per_tone_fig3",
    ]


@pytest.mark.parametrize("figure", chosen([]), ids=lambda figure: figure.name)
def test_a_figure_runs_at_a_tiny_size(figure, tmp_path):
    outcome = Reproduction(tmp_path, Tiny(1e-9, 0.5), 1, False).run(figure)
    page = report.write([outcome], tmp_path, quick=True).read_text(encoding="utf-8")
    assert len(re.findall('<td class="', page)) == len(figure.claims)
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert not re.search(r"\b(nan|inf)\b", report.text([outcome]))
    if figure.scenario:
        assert mcbs.Results.load(tmp_path / f"{figure.name}.quick.json").title == figure.title
        assert (tmp_path / f"{figure.name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def bounds():
    flat = small_link(mcbs.Rayleigh())
    links = {
        "one": flat,
        "two": flat.replace(channel=mcbs.Rayleigh(rx=2)),
        "two, 16-QAM": flat.replace(channel=mcbs.Rayleigh(taps=2), modulation="16qam"),
    }
    return mcbs.simulate({k: v.matched_filter_bound() for k, v in links.items()}, range(0, 41, 2))


@pytest.mark.parametrize(
    ("paper", "verdict"),
    [
        ({"paper": "12.5"}, "agrees"),
        ({"paper": "12"}, "differs"),
        ({"least": 0}, "agrees"),
        ({"most": 12}, "differs"),
        ({"most": 12, "ber": 1e-5}, "differs"),
        ({"least": 30, "ber": 1e-5}, "not resolved"),
    ],
)
def test_the_rule_for_gaps(bounds, paper, verdict):
    """At 1e-3 one Rayleigh branch needs 23.97 dB, and two 11.09 dB."""
    claim = Claim(says="", read="gap", of=["one", "two"], **{"ber": 1e-3} | paper)
    assert claim.judge(bounds).verdict == verdict


@pytest.mark.parametrize(
    ("paper", "verdict"), [("1e6", "agrees"), ("1.1e6", "agrees"), ("1.0e6", "differs")]
)
def test_a_count_must_round_to_the_printed_digits(paper, verdict):
    claim = Claim(says="", read="cell", of=["a", "b"], paper=paper)
    assert claim.judge({"a": {"b": 1.14e6}}).verdict == verdict
    assert claim.judge({"a": {"b": None}}).verdict == "not resolved"


def test_slopes_floors_and_crossings_of_closed_forms(bounds):
    def read(kind, *names):
        return Claim(says="", read=kind, of=list(names)).judge(bounds).ours.value

    assert (read("slope", "one"), read("slope", "two")) == pytest.approx((1, 2), abs=0.01)
    assert read("floor", "one") == pytest.approx(2.5e-5, rel=1e-3)
    there = read("crossing", "one", "two, 16-QAM")
    other = mcbs.theory.ber_rayleigh(there - 10 * math.log10(2), "16qam", branches=2)
    assert mcbs.theory.ber_rayleigh(there) == pytest.approx(other, rel=0.01)


def test_the_manual_has_every_claim():
    manual = (Path(__file__).parents[2] / "docs" / "papers.md").read_text(encoding="utf-8")
    claims = [Claim(**claim) for figure in chosen([]) for claim in figure.claims]
    rows = [f"| {report.statement(claim)} | {report.papers_value(claim)} |" for claim in claims]
    assert [row for row in rows if row not in manual] == []
