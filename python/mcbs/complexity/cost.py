"""Counts of operations, and the rules that turn a raw tally into them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction

from mcbs.errors import InputError

#: Counting this many takes about a minute.
_MOST_OPERATIONS = 5e9
#: A vectorised exp in single precision: a range reduction and a polynomial of degree 6.
_EXPONENTIAL_FLOPS = 16


@dataclass(frozen=True, kw_only=True, repr=False)
class Operations:
    """Exact counts. Quotients and square roots are multiplications, and differences additions.

    The formulas and the ``paper`` schedule treat every operation as complex.

    Attributes:
        multiplications, additions: Of complex numbers.
        transfers: Operands and results moved: 3 an operation, and 2 for a squared magnitude or an
            exponential.
        real_multiplications, real_additions: Of real numbers. A complex number times a real one
            is two multiplications, and a squared magnitude is two and an addition.
        exponentials: Calls of ``exp``.
        comparisons: Of two metrics in a search.

    >>> counts = mcbs.complexity.measure("fft", tones=256, schedule="paper").per_block
    >>> print(counts.multiplications, counts.additions, counts.flops)
    1024 2048 10240
    """

    multiplications: Fraction = Fraction()
    additions: Fraction = Fraction()
    transfers: Fraction = Fraction()
    real_multiplications: Fraction = Fraction()
    real_additions: Fraction = Fraction()
    exponentials: Fraction = Fraction()
    comparisons: Fraction = Fraction()

    @property
    def flops(self) -> Fraction:
        """Real operations, the one figure by which to compare receivers.

        A complex multiplication is 6, a complex addition 2, an exponential 16, and the rest 1.
        """
        real = self.real_multiplications + self.real_additions + self.comparisons
        exponentials = _EXPONENTIAL_FLOPS * self.exponentials
        return 6 * self.multiplications + 2 * self.additions + real + exponentials

    def __repr__(self) -> str:
        counts = ((field.name, getattr(self, field.name)) for field in fields(self))
        shown = (f"{name}={_readable(count)}" for name, count in counts if count)
        return f"Operations({', '.join(shown)})"


def _readable(count: Fraction) -> str:
    return str(count) if count < 10**20 else f"{Decimal(round(count)):.4e}"


@dataclass(frozen=True, kw_only=True)
class Cost:
    """What a receiver or kernel costs.

    Attributes:
        setup: Once for each channel.
        per_block: For each block of one user. For RLS it is one update of all tones and streams,
            and for a front end one block of all users.
        budget_hits: The measured blocks whose sphere search ran out of nodes. If there are any,
            ``per_block`` is less than an exact search would take.

    >>> cost = mcbs.complexity.measure(mcbs.BlockDFE(), block=16, tones=16)
    >>> cost.setup.flops > cost.per_block.flops
    True
    """

    setup: Operations
    per_block: Operations
    budget_hits: int = 0


def from_tally(tally: Sequence[int], schedule: str, repeats: int) -> Operations:
    """The mean of ``repeats`` runs, from the core's tally of them all."""
    counts = [Fraction(count, repeats) for count in tally]
    products, sums, mixed, magnitudes, real_products, real_sums, exponentials, comparisons = counts
    transfers = 3 * sum(counts, Fraction()) - magnitudes - exponentials
    if schedule == "paper":
        return Operations(
            multiplications=products + mixed + magnitudes + real_products,
            additions=sums + real_sums,
            transfers=transfers,
            comparisons=comparisons,
        )
    return Operations(
        multiplications=products,
        additions=sums,
        transfers=transfers,
        real_multiplications=real_products + 2 * (mixed + magnitudes),
        real_additions=real_sums + magnitudes,
        exponentials=exponentials,
        comparisons=comparisons,
    )


def check_size(name: str, operations: int) -> None:
    if operations > _MOST_OPERATIONS:
        raise InputError(
            f"counting {name} would take about {operations:.0e} operations; lower block or the "
            "other sizes, or use formula()"
        )
