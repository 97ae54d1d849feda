"""Tables 1 to 7 of the MCBS-CDMA paper, mistakes included."""

from fractions import Fraction

from mcbs import limits
from mcbs.complexity.cost import Cost, Operations
from mcbs.errors import InputError, one_of, whole_number
from mcbs.precoder import Precoder

#: In the order of Tables 10 and 11.
NAMES = "ml", "zf_ble", "mmse_ble", "zf_bdfe", "mmse_bdfe", "zf_pt_le", "mmse_pt_le"


def formula(name: str, *, block: int = 224, tones: int = 256, constellation: int = 4) -> Cost:
    """A receiver's cost as printed, in exact fractions.

    Args:
        name: ``ml``, ``zf_ble``, ``mmse_ble``, ``zf_bdfe``, ``mmse_bdfe``, ``zf_pt_le`` or
            ``mmse_pt_le``.
        block: B.
        tones: Q. The per-tone formulas need a power of two.
        constellation: C, the number of points.

    >>> formula("zf_pt_le").per_block
    Operations(multiplications=1280, additions=2048, transfers=9984)
    """
    one_of("name", name, NAMES)
    sizes = Precoder.identity(tones=tones, block=block)
    b, q = Fraction(sizes.block), Fraction(sizes.tones)
    points = whole_number("constellation", constellation, 2, limits.TONES)
    if name == "ml":
        return Cost(setup=Operations(), per_block=_tree(sizes.block, q, points))
    if name.endswith("pt_le"):
        return _per_tone(sizes.tones, mmse=name == "mmse_pt_le")
    feedback = b**2 if name.endswith("bdfe") else 0
    per_block = _counts(b * q + feedback, b * q + feedback - b, 6 * (b * q + feedback) - 3 * b)
    return Cost(setup=_block_setup(name, b, q), per_block=per_block)


def _counts(multiplications: Fraction, additions: Fraction, transfers: Fraction) -> Operations:
    return Operations(multiplications=multiplications, additions=additions, transfers=transfers)


def _tree(block: int, q: Fraction, c: int) -> Operations:
    """Table 1. Only this reading of its transfers gives the figure in Table 11."""
    leaves = c**block
    vectors = q * (2 * c * leaves - leaves - 1) / (c - 1)
    return _counts(q * leaves, vectors - leaves, 3 * vectors + 2 * q * leaves - 3)


def _block_setup(name: str, b: Fraction, q: Fraction) -> Operations:
    """Tables 2 to 5."""
    b2, b3 = b**2, b**3
    match name:
        case "zf_ble":
            return _counts(
                b3 * q / 3 + 3 * b2 * q + 13 * b * q / 6,
                b3 * q / 3 + 3 * b2 * q - 5 * b * q / 6 - b2,
                2 * b3 * q + 21 * b2 * q + 7 * b * q - 3 * b2,
            )
        case "mmse_ble":
            return _counts(
                b3 * q / 6 + 5 * b2 * q / 2 + 7 * b * q / 3 + 1,
                5 * b2 * q / 2 - b * q / 2 - b2 + b,
                b3 * q / 2 + 15 * b2 * q + 11 * b * q / 2 - 3 * b2 + 3 * b + 3,
            )
        case "zf_bdfe":
            return _counts(
                b3 * q / 3 + 4 * b2 * q + b3 / 6 + 13 * b * q / 6 + b2 / 2 + b / 3,
                b3 * q / 3 + 4 * b2 * q + b3 / 6 - 11 * b * q / 6 - b2 + 5 * b / 6,
                2 * b3 * q + 27 * b2 * q + b3 + 4 * b * q - b2 + 4 * b,
            )
        case _:
            return _counts(
                b3 * q / 6 + 7 * b2 * q / 2 + b3 / 6 + 7 * b * q / 3 + b2 / 2 + b / 3 + 1,
                7 * b2 * q / 2 + b3 / 6 - 3 * b * q / 2 - b2 + 11 * b / 6,
                b3 * q / 2 + 21 * b2 * q + b3 + 5 * b * q / 2 - b2 + 7 * b + 3,
            )


def _per_tone(tones: int, mmse: bool) -> Cost:
    """Tables 6 and 7."""
    if tones & (tones - 1):
        raise InputError(
            f"tones = {tones} must be a power of two for the per-tone formulas, which count a "
            "radix-2 FFT; measure() takes any size"
        )
    q, stages = Fraction(tones), Fraction(tones.bit_length() - 1)
    return Cost(
        setup=_counts(2 * q + 1, q, 9 * q + 3) if mmse else _counts(2 * q, Fraction(), 6 * q),
        per_block=_counts(q * (stages / 2 + 1), q * stages, 3 * q * (3 * stages / 2 + 1)),
    )
