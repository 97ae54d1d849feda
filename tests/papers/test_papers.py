import math
import re
from dataclasses import replace

import pytest

import mcbs
from links import small_link
from mcbs.papers import report
from mcbs.papers.claims import Claim
from mcbs.papers.figures import chosen
from mcbs.papers.reproduction import Effort, Reproduction
from mcbs.simulation.corrections import revision
from papers import verdicts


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


def test_a_cause_is_given_only_for_a_miss_that_it_can_explain(bounds):
    keys = {"says": "", "read": "gap", "of": ["one", "two"], "ber": 1e-3, "cause": "luck"}
    causes = [Claim(**keys, paper=p, cause_up_to=0.9).judge(bounds).cause for p in ("12.2", "11.5")]
    assert causes == ["luck", ""]


def test_a_fitted_reading_comes_with_the_defaults(bounds):
    keys = {"says": "", "read": "gap", "ber": 1e-3, "paper": "13", "fitted": "two antennas"}
    judgement = Claim(**keys, of=["one", "two"], default=["one", "one"]).judge(bounds)
    assert report.fit(judgement).endswith("two antennas. With the default: 0.00 dB.")


@pytest.mark.parametrize("page", ["README.md", "docs/papers.md"])
def test_the_manuals_verdicts_are_those_of_the_stored_results(page):
    """After a change, see ``verdicts.py``."""
    text = (verdicts.ROOT / page).read_text(encoding="utf-8")
    assert "<!-- verdicts" in text
    assert verdicts.rewritten(text) == text


@pytest.mark.parametrize(
    "figure", [f for f in chosen([]) if f.scenario and f.claims], ids=lambda f: f.name
)
def test_the_stored_results_are_of_todays_scenarios(figure):
    plan = mcbs.Scenario.from_text(figure.scenario).plan
    for name, curve in verdicts.stored(figure).items():
        link = plan.links[name]
        assert type(link)(**curve.link) == link
        wanted = {s.place(x): revision(s.link) for s in plan.by_curve[name] for x in s.ebn0_db}
        assert {point.place: point.revision for point in curve.points}.items() <= wanted.items()
