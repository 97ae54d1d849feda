"""The text of ``mcbs count``: the papers' formulas beside the tallied costs."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from mcbs.complexity import Cost, Operations, formula, measure
from mcbs.complexity.printed import NAMES
from mcbs.complexity.sizes import FRONT_END_NAMES, RLS_NAMES
from mcbs.dsp.constellations import with_points
from mcbs.errors import InputError
from mcbs.schemes import CIBS, MCBS

_Rows: TypeAlias = dict[str, tuple[Cost | None, Cost | None]]

_FORMULA = "multiplications", "additions", "transfers"
_TALLY = *_FORMULA, "real_multiplications", "real_additions", "exponentials", "flops"
_ROW = "{:<11}{:>9}{:>9}{:>9} |{:>7}{:>7}{:>7}{:>9}{:>9}{:>7}{:>8}"

_LEGEND = """\
Formula: as the papers print it, in complex operations and data transfers (dts).
Tallied: counted while mcbs's own algorithm ran, with the DCT precoder. Real operations are
  apart from complex ones. flops = 6 mpys + 2 adds + real mpys + real adds + 16 exps + compares.
ML: the formula is for the exhaustive tree. The tally is the sphere search's mean at 10 dB over
  a few blocks; it depends on the data, so take it as an order of magnitude.
RLS and the front ends are at their own papers' sizes; mcbs.complexity takes others. The front
  ends' formulas are for inner products alone; the tallies are of all that a link runs there."""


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
        name.upper().replace("_", "-"): (
            attempt(formula, name, **sizes) if name in NAMES else None,
            attempt(measure, name, **sizes),
        )
        for name in (*NAMES, "ep")
    }
    if (ml := rows["ML"][1]) and ml.budget_hits:
        notes["ML: the search ran out of nodes at this size, so an exact one costs more."] = None
    title = f"B = {scheme.block}, Q = {scheme.tones}, C = {constellation}"
    lines = [f"{title}, {float(rate):.4g} blocks a second"]
    lines += _table("Table 10. Set-up, for each channel", rows, "setup", Fraction(1))
    lines += _table("Table 11. Data processing, each second for one user", rows, "per_block", rate)
    scbt = CIBS(tx=2)
    updates = Fraction(round(scbt.symbol_rate(3.84e6)), scbt.frame_symbols)
    title = f"QRD-RLS, each second: 2x2 SCBT, 16 tones, 7 users on 16 codes, {updates} updates"
    lines += _table(title, _fixed(RLS_NAMES, ("pilot only", "semi-blind")), "per_block", updates)
    title = "Front ends, for one block of all users: K = 4, L = 3, 8 users"
    front_ends = _fixed(FRONT_END_NAMES, ("CIBS", "AMOUR", "shift-orth"))
    lines += _table(title, front_ends, "per_block", Fraction(1))
    title = "Moving channels, for one block of OTFS: 60 delay bins, 16 Doppler bins, 3 taps"
    banded: _Rows = {
        f"banded {label}": (None, measure(f"banded_{name}", constellation=constellation))
        for label, name in [("LE", "linear"), ("EP", "ep")]
    }
    lines += _table(title, banded, "per_block", Fraction(1))
    return "\n".join([*lines, "", _LEGEND, *notes])


def _fixed(names: tuple[str, ...], labels: tuple[str, ...]) -> _Rows:
    """At their own papers' sizes."""
    return {
        label: (formula(name), measure(name)) for name, label in zip(names, labels, strict=True)
    }


def _table(title: str, rows: _Rows, phase: str, factor: Fraction) -> Iterator[str]:
    yield from ("", title, f"{'':<11}{'formula':^27} |{'tallied':^54}".rstrip())
    heads = "mpys", "adds", "dts"
    yield _ROW.format("", *heads, *heads, "real mpy", "real add", "exps", "flops")
    for label, costs in rows.items():
        printed, tallied = (getattr(cost, phase, None) for cost in costs)
        yield _ROW.format(
            label, *_cells(printed, _FORMULA, factor), *_cells(tallied, _TALLY, factor)
        )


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
