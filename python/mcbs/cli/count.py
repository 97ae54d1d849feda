"""The text of ``mcbs count``: the paper's Tables 10 and 11 beside the tallied costs."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mcbs.complexity import Cost, Operations, formula, measure
from mcbs.complexity.printed import NAMES
from mcbs.errors import InputError
from mcbs.modulation import with_points
from mcbs.schemes import MCBS

_FORMULA = "multiplications", "additions", "transfers"
_TALLY = *_FORMULA, "real_multiplications", "real_additions", "exponentials", "flops"
_ROW = "{:<11}{:>9}{:>9}{:>9} |{:>7}{:>7}{:>7}{:>9}{:>9}{:>7}{:>8}"

_LEGEND = """\
Formula: the paper's Tables 1-7 as printed, in complex operations and data transfers (dts).
Tallied: counted while mcbs's own algorithm ran, with the DCT precoder. Real operations are
  apart from complex ones. flops = 6 mpys + 2 adds + real mpys + real adds + 16 exps + compares.
ML: the formula is for the exhaustive tree. The tally is the sphere search's mean at 10 dB over
  a few blocks; it depends on the data, so take it as an order of magnitude."""


def tables(scheme: MCBS, constellation: int, chip_rate: float) -> str:
    sizes = {"block": scheme.block, "tones": scheme.tones, "constellation": constellation}
    # Refuses a bad constellation, which the rows would only remark on.
    with_points(constellation)
    rate = Fraction(scheme.symbol_rate(chip_rate)) / scheme.block
    notes: dict[str, None] = {}

    def attempt(function: Callable[..., Cost], name: str, **sizes: Any) -> Cost | None:
        try:
            return function(name, **sizes)
        except InputError as error:
            notes[f"n/a: {error}."] = None
            return None

    rows = {
        name: (
            attempt(formula, name, **sizes) if name in NAMES else None,
            attempt(measure, name, **sizes),
        )
        for name in (*NAMES, "ep")
    }
    if (ml := rows["ml"][1]) and ml.budget_hits:
        notes["ML: the search ran out of nodes at this size, so an exact one costs more."] = None
    title = f"B = {scheme.block}, Q = {scheme.tones}, C = {constellation}"
    lines = [f"{title}, {float(rate):.4g} blocks a second"]
    for title, phase, factor in [
        ("Table 10. Set-up, for each channel", "setup", Fraction(1)),
        ("Table 11. Data processing, each second for one user", "per_block", rate),
    ]:
        lines += ["", title, f"{'':<11}{'formula':^27} |{'tallied':^54}".rstrip()]
        heads = "mpys", "adds", "dts"
        lines.append(_ROW.format("", *heads, *heads, "real mpy", "real add", "exps", "flops"))
        for name, costs in rows.items():
            printed, tallied = (getattr(cost, phase, None) for cost in costs)
            cells = *_cells(printed, _FORMULA, factor), *_cells(tallied, _TALLY, factor)
            lines.append(_ROW.format(name.upper().replace("_", "-"), *cells))
    return "\n".join([*lines, "", _LEGEND, *notes])


def _cells(
    operations: Operations | None, fields: tuple[str, ...], factor: Fraction
) -> Iterator[str]:
    for field in fields:
        yield "n/a" if operations is None else short(getattr(operations, field) * factor)


def short(count: Fraction) -> str:
    """Three digits. ML's counts are beyond any float."""
    if not count:
        return "-"
    exact = Decimal(count.numerator) / count.denominator
    value = Decimal(f"{exact:.2e}")
    thousands = max(value.adjusted(), 0) // 3
    if thousands > 4:
        return f"{exact:.1e}".replace("e+", "e")
    return f"{float(value) / 1000**thousands:g}{' kMGT'[thousands]}".rstrip()
