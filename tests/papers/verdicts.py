"""The manual's verdicts, made from the stored results of a full run.

After `mcbs reproduce`, `python tests/papers/verdicts.py reproduction` stores what the claims
read of that folder, and rewrites the manual's tables.
"""

import csv
import json
import re
import string
import sys
from functools import cache
from pathlib import Path

import mcbs
from mcbs.papers import report
from mcbs.papers.claims import VERDICTS, Claim
from mcbs.papers.figures import PAPERS, chosen

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).with_name("stored")
KEPT = "ebn0_db", "frames", "sweep", "ber", "ber_low", "ber_high"


def store(figure, folder):
    if figure.scenario is None:
        (STORED / f"{figure.name}.csv").write_text((folder / f"{figure.name}.csv").read_text())
        return
    data = json.loads((folder / f"{figure.name}.json").read_text())
    used = {name for claim in figure.claims for name in claim["of"] + claim.get("default", [])}
    keys = KEPT + ("fer", "fer_low", "fer_high") * any("fer" in claim for claim in figure.claims)

    def short(point):
        kept = {k: float(f"{v:.5g}") if "er" in k else v for k, v in point.items() if k in keys}
        revision = point.get("sums", {}).get("revision")
        return kept | ({"sums": {"revision": revision}} if revision else {})

    curves = [
        c | {"points": list(map(short, c["points"]))}
        for c in data.pop("curves")
        if c["name"] in used
    ]
    lines = ",\n".join(json.dumps(curve, separators=(",", ":")) for curve in curves)
    (STORED / f"{figure.name}.json").write_text(
        f'{json.dumps(data)[:-1]}, "curves": [\n{lines}\n]}}\n'
    )


def stored(figure):
    if figure.scenario:
        return mcbs.Results.load(STORED / f"{figure.name}.json")
    rows = csv.DictReader((STORED / f"{figure.name}.csv").read_text().splitlines())
    return {row.pop(""): {k: float(v) if v else None for k, v in row.items()} for row in rows}


@cache
def judgements(paper):
    return [
        (figure.name.removeprefix(f"{paper}_"), Claim(**claim).judge(source))
        for figure in chosen([paper])
        if figure.claims and (source := stored(figure))
        for claim in figure.claims
    ]


def table(paper):
    lines = ["| figure | claim | paper | mcbs (95 % interval) | verdict |", "| --- " * 5 + "|"]
    letters = {}
    for figure, one in judgements(paper):
        letter = one.cause and letters.setdefault(one.cause, string.ascii_lowercase[len(letters)])
        value = report.our_value(one) + f". *{report.fit(one)}*" * bool(one.default)
        cells = figure, report.statement(one.claim), report.papers_value(one.claim), value
        lines.append(f"| {' | '.join(cells)} | {one.verdict}{f' ({letter})' * bool(letter)} |")
    return "\n".join([*lines, "", *(f"- ({letter}) {cause}" for cause, letter in letters.items())])


def summary():
    kinds = " | ".join(f"{kind}: {' / '.join(VERDICTS)}" for kind in report.KINDS)
    lines = [f"| name | paper | {kinds} |", "| --- " * 4 + "|"]
    for paper in PAPERS:
        counts = report.tally(one for _, one in judgements(paper)).values()
        cells = " | ".join(" / ".join(map(str, each)) for each in counts)
        lines.append(f"| `{paper}` | {chosen([paper])[0].citation} | {cells} |")
    return "\n".join(lines)


def totals():
    every = [one for paper in PAPERS for _, one in judgements(paper)]
    (agree, differ, open_), (right, wrong, _) = report.tally(every).values()
    fitted = sum(bool(one.default) and one.verdict == "agrees" for one in every)
    return (
        f"Of the papers' {agree + differ + open_} simulated claims, {agree} agree ({fitted} of "
        f"them with a setting chosen to fit),\n{differ} differ and {open_} are not resolved. "
        f"Of their {right + wrong} counts and other arithmetic, {right} agree and {wrong} differ."
    )


def rewritten(text):
    def block(found):
        made = {"summary": summary, "totals": totals}.get(found[1], lambda: table(found[1]))()
        return f"<!-- verdicts: {found[1]} -->\n\n{made.strip()}\n\n<!-- end -->"

    return re.sub(r"<!-- verdicts: (\w+) -->.*?<!-- end -->", block, text, flags=re.DOTALL)


if __name__ == "__main__":
    STORED.mkdir(exist_ok=True)
    for figure in chosen([]):
        if figure.claims and sys.argv[1:]:
            store(figure, Path(sys.argv[1]))
    for page in ROOT / "README.md", ROOT / "docs" / "papers.md":
        page.write_text(rewritten(page.read_text(encoding="utf-8")), encoding="utf-8")
