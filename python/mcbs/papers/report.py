"""The verdicts, as text and as one self-contained page."""

import base64
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from mcbs import _core
from mcbs._support.files import write_atomically
from mcbs.papers.claims import RULE, VERDICTS, Claim, Judgement
from mcbs.papers.reproduction import Outcome
from mcbs.papers.tables import Table
from mcbs.results.reading import Reading

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem;
  color: #1c1c1c; background: #fff }
h2 { margin-top: 3rem; border-bottom: 2px solid #ccc; font-size: 1.15rem }
h3 { margin: 2.2rem 0 .4rem } img { max-width: 100%; width: 46rem }
div { overflow-x: auto } table { border-collapse: collapse; width: 100%; margin: .8rem 0 }
th, td { text-align: left; vertical-align: top; padding: .3rem .6rem; border-top: 1px solid #ddd }
td + td { white-space: nowrap } small { display: block; color: #555 }
.agrees { background: #d7f0d9 } .differs { background: #f9d9d5 } .not { background: #eee }
"""
_SUMMARY = "Our curves and tables, beside what the papers' texts say of theirs."
_CAVEAT = (
    "Differs does not mean wrong, since the papers leave much open. Where we chose a setting "
    "because it fits the paper, the reading says so, and gives the figure for our default too."
)
KINDS = {"simulated": True, "arithmetic": False}


def _number(value: float, unit: str) -> str:
    if unit:
        return f"{value:.2f}"
    return f"{value:.4g}" if 0.01 <= abs(value) < 1e4 or not value else _scientific(value)


def _scientific(value: float) -> str:
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}e{int(exponent)}"


def statement(claim: Claim) -> str:
    rate = claim.ber or claim.fer
    target = _scientific(rate).replace(".00", "") if rate else ""
    return claim.says + f", at {'BER' if claim.ber else 'FER'} {target}" * bool(rate)


def papers_value(claim: Claim) -> str:
    ends = {"at least": claim.least, "at most": claim.most}
    limits = ", ".join(f"{words} {end:g}" for words, end in ends.items() if math.isfinite(end))
    return (claim.paper or limits) + claim.unit


def our_value(judgement: Judgement) -> str:
    return _reading(judgement.ours, judgement.claim.unit)


def fit(judgement: Judgement) -> str:
    """What was chosen to fit the paper, if anything was."""
    if judgement.default is None:
        return ""
    default = _reading(judgement.default, judgement.claim.unit)
    return f"Chosen because it fits: {judgement.claim.fitted}. With the default: {default}."


def _reading(ours: Reading, unit: str) -> str:
    low, high = (_number(end, unit) if math.isfinite(end) else "" for end in (ours.low, ours.high))
    interval = f"{low} to {high}" if low and high else f"over {low}" if low else f"under {high}"
    if ours.value is None:
        return interval + unit if low or high else "not measured"
    known = f" ({interval})" if low or high else " (open)"
    return _number(ours.value, unit) + unit + known * (ours.low != ours.high)


def tally(judgements: Iterable[Judgement]) -> dict[str, list[int]]:
    """Of each kind of claim, how many have each verdict."""
    counts = Counter((one.claim.is_simulated, one.verdict) for one in judgements)
    return {name: [counts[kind, verdict] for verdict in VERDICTS] for name, kind in KINDS.items()}


def _judgements(outcomes: Iterable[Outcome]) -> list[Judgement]:
    return [one for outcome in outcomes for one in outcome.judgements]


def text(outcomes: Sequence[Outcome]) -> str:
    lines = []
    for outcome in outcomes:
        lines += [outcome.figure.name] * bool(outcome.judgements)
        for one in outcome.judgements:
            values = f"paper {papers_value(one.claim)}, mcbs {our_value(one)}"
            lines.append(f"  {one.verdict:<13}{statement(one.claim)}: {values}")
            lines += [f"{'':<15}{fit(one)}"] * bool(one.default)
    for kind, counts in tally(_judgements(outcomes)).items():
        pairs = (f"{verdict}: {count}" for verdict, count in zip(VERDICTS, counts, strict=True))
        lines.append(f"{kind} claims - {'; '.join(pairs)}")
    return "\n".join(lines)


def write(outcomes: Sequence[Outcome], folder: Path, quick: bool) -> Path:
    path = folder / "report.html"
    write_atomically(path, "\n".join(_page(outcomes, quick)).encode())
    return path


def _page(outcomes: Sequence[Outcome], quick: bool) -> Iterator[str]:
    run = "A quick run, which resolves few claims" if quick else "A full run"
    yield '<!doctype html><html lang="en"><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>The papers, reproduced</title><style>{_STYLE}</style>"
    yield f"<h1>The papers, reproduced</h1><p>{_SUMMARY} {run}, by mcbs {_core.VERSION}.</p>"
    yield f"<p>{escape(RULE)}</p><p>{escape(_CAVEAT)}</p>"
    papers = [
        (citation, list(group))
        for citation, group in itertools.groupby(outcomes, lambda outcome: outcome.figure.citation)
    ]
    rows = (
        [f'<td><a href="#{own[0].figure.name}">{escape(citation)}</a>']
        + [f"<td>{' / '.join(map(str, counts))}" for counts in tally(_judgements(own)).values()]
        for citation, own in papers
    )
    yield _table(["paper", *(f"{kind}: {' / '.join(VERDICTS)}" for kind in KINDS)], rows)
    for citation, own in papers:
        yield f"<h2>{escape(citation)}</h2>"
        for outcome in own:
            yield from _section(outcome)
    yield "</html>\n"


def _section(outcome: Outcome) -> Iterator[str]:
    figure, picture = outcome.figure, outcome.picture
    yield f'<h3 id="{figure.name}">{escape(figure.title)}</h3>'
    if isinstance(picture, Path):
        data = base64.b64encode(picture.read_bytes()).decode()
        yield f"<small>To change it: <code>mcbs init {figure.name}</code></small>"
        yield f'<img alt="{escape(figure.title)}" src="data:image/png;base64,{data}">'
    else:
        yield _numbers(picture)
    if outcome.judgements:
        yield _table(
            ["claim", "paper", "mcbs (95 % interval)", "verdict"], map(_row, outcome.judgements)
        )


def _row(one: Judgement) -> list[str]:
    cause = "".join(f"<small>{escape(note)}</small>" for note in (fit(one), one.cause) if note)
    cells = escape(statement(one.claim)) + cause, papers_value(one.claim), our_value(one)
    return [*(f"<td>{c}" for c in cells), f'<td class="{one.verdict.split()[0]}">{one.verdict}']


def _numbers(table: Table) -> str:
    rows = (
        [
            f"<td>{escape(name)}",
            *(f"<td>{'n/a' if x is None else _number(x, '')}" for x in row.values()),
        ]
        for name, row in table.items()
    )
    return _table(["", *next(iter(table.values()))], rows)


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    every = [[f"<th>{escape(cell)}" for cell in header], *rows]
    return "<div><table>" + "".join(f"\n<tr>{''.join(row)}" for row in every) + "</table></div>"
