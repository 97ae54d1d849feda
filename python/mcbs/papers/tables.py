"""The papers' tables, from the same parts that the simulations use."""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from mcbs.channels import SpatialChannel
from mcbs.coding import Turbo
from mcbs.complexity import Cost, Operations, formula, measure
from mcbs.link import Link
from mcbs.receivers import PerTone
from mcbs.schemes import CIBS, MCBS, MCCDMA, ShiftOrthogonal
from mcbs.simulation.workers import wait_for

Cell: TypeAlias = float | None
#: By row and column. None stands for what was not worked out.
Table: TypeAlias = dict[str, dict[str, Cell]]

_COLUMNS = "multiplications", "additions", "transfers"
_BLOCK = "zf_ble", "zf_bdfe", "mmse_ble", "mmse_bdfe"


def _counts(operations: Operations | None, rate: float = 1.0) -> dict[str, Cell]:
    return {
        column: float(getattr(operations, column) * Fraction(rate)) if operations else None
        for column in _COLUMNS
    }


@cache
def _equalizers(quick: bool) -> dict[str, Cost | None]:
    """Tallied on the textbook schedule. The block equalizers' billions take about a minute."""

    def tallied(name: str) -> Cost | None:
        return None if quick and name in _BLOCK else measure(name, schedule="paper")

    names = *_BLOCK, "zf_pt_le", "mmse_pt_le"
    pool = ThreadPoolExecutor(2)
    try:
        futures = {name: pool.submit(tallied, name) for name in names}
        return {name: wait_for(future) for name, future in futures.items()}
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _costs(quick: bool, phase: str, rate: float) -> Table:
    table: Table = {}
    for name, cost in {"ml": None, **_equalizers(quick)}.items():
        printed = _counts(getattr(formula(name), phase), rate)
        tallied = _counts(getattr(cost, phase, None), rate)
        by_formula = {f"{column} by formula": count for column, count in printed.items()}
        table[name.upper().replace("_", "-")] = tallied | by_formula
    return table


def _set_up(quick: bool) -> Table:
    return _costs(quick, "setup", 1.0)


def _data_processing(quick: bool) -> Table:
    return _costs(quick, "per_block", MCBS().symbol_rate(4.096e6) / MCBS().block)


def _rls(_: bool) -> Table:
    scheme = CIBS(tx=2)
    rate = scheme.symbol_rate(3.84e6) / scheme.frame_symbols
    costs = {
        row: measure(name, schedule="paper").per_block
        for row, name in {"pilot-trained": "rls_pilot", "semi-blind": "rls_semi_blind"}.items()
    }
    return {row: {"updates": rate, **_counts(cost, rate)} for row, cost in costs.items()}


def _capacities(_: bool) -> Table:
    def fullest(build: Callable[[int], CIBS | ShiftOrthogonal], gain: int) -> dict[str, Cell]:
        """The most users for which a symbol takes at most ``gain`` chips."""
        schemes = map(build, itertools.count(1))
        *_, last = itertools.takewhile(lambda s: s.frame_chips <= gain * s.frame_symbols, schemes)
        return {"users": last.users, "chips in a block": last.frame_chips}

    def cibs(block: int) -> Callable[[int], CIBS]:
        return lambda users: CIBS(block=block, guard=3, codes="dft", spreading=users)

    sizes = [(19, 6), (19, 16), *((17, block) for block in (3, 4, 6, 8, 14, 48))]
    table = {f"CIBS, N = {gain}, K = {k}": fullest(cibs(k), gain) for gain, k in sizes}
    return table | {
        "shift-orthogonal, N = 17, K = 4": fullest(lambda m: ShiftOrthogonal(users=m), 17)
    }


def _data_rates(_: bool) -> Table:
    scheme, channel = MCCDMA(transmit="none", blocks=30, frame_gap=1198), SpatialChannel()
    chips, table = scheme.frame_chips + scheme.frame_gap, dict[str, dict[str, Cell]]()
    for name, rate in ("QPSK", "1/2"), ("16-QAM", "1/2"), ("16-QAM", "3/4"), ("64-QAM", "3/4"):
        modulation, code = name.lower().replace("-", ""), Turbo(rate=rate)
        link = Link(
            scheme=scheme, channel=channel, receiver=PerTone(), modulation=modulation, code=code
        )
        table[f"{name} {rate}"] = {
            "bits a symbol": link.packet_bits / scheme.frame_symbols,
            "Mbit/s": scheme.users * link.packet_bits * channel.chip_rate / chips / 1e6,
            "% of time in prefixes": 100 * scheme.guard / (scheme.tones + scheme.guard),
            "% with the gaps too": 100 * (1 - scheme.blocks * scheme.tones / chips),
        }
    return table


#: Each takes whether the run is a quick one.
TABLES: dict[str, Callable[[bool], Table]] = {
    "mcbs_table10": _set_up,
    "mcbs_table11": _data_processing,
    "stbc_rls": _rls,
    "cibs_capacity": _capacities,
    "mimo_table3": _data_rates,
}
