"""The papers' formulas, mistakes included."""

from fractions import Fraction

from mcbs._support import limits
from mcbs.complexity.cost import Cost, Operations
from mcbs.complexity.sizes import FRONT_END_NAMES, RLS_NAMES, FrontEndSizes, RlsSizes, chosen
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError, one_of, whole_number

#: In the order of Tables 10 and 11.
NAMES = "ml", "zf_ble", "mmse_ble", "zf_bdfe", "mmse_bdfe", "zf_pt_le", "mmse_pt_le"


def formula(
    name: str,
    *,
    block: int | None = None,
    tones: int | None = None,
    constellation: int = 4,
    taps: int | None = None,
    streams: int | None = None,
    spreading: int | None = None,
    users: int | None = None,
    guard: int | None = None,
) -> Cost:
    """A receiver's cost as printed, in exact fractions.

    The MCBS-CDMA paper's ``ml``, ``zf_ble``, ``mmse_ble``, ``zf_bdfe``, ``mmse_bdfe``, ``zf_pt_le``
    and ``mmse_pt_le`` take ``block`` (224), ``tones`` (256; a power of two for the per-tone ones)
    and ``constellation``, the number of points.

    The STBC-SCBT paper's ``rls_pilot`` and ``rls_semi_blind`` take ``tones`` (16), ``taps`` on a
    tone (4), ``streams`` (2), ``spreading`` (16) and ``users`` (7). A multiply-accumulate is a
    multiplication, an addition and four transfers.

    The CIBS paper's ``cibs_front_end``, ``amour_front_end`` and ``shift_orthogonal_front_end`` take
    ``block`` (4), ``guard`` (3) and ``users`` (8), and separate all users by inner products.

    >>> mcbs.complexity.formula("zf_pt_le").per_block
    Operations(multiplications=1280, additions=2048, transfers=9984)
    """
    name = one_of("name", name, (*NAMES, *RLS_NAMES, *FRONT_END_NAMES))
    given = {"block": block, "tones": tones, "taps": taps, "streams": streams}
    given |= {"spreading": spreading, "users": users, "guard": guard}
    if name in RLS_NAMES:
        return Cost(setup=Operations(), per_block=_rls(RlsSizes.checked(name, given)))
    if name in FRONT_END_NAMES:
        return Cost(
            setup=Operations(), per_block=_front_end(name, FrontEndSizes.checked(name, given))
        )
    block, tones = chosen(name, given, {"block": 224, "tones": 256})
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


def _rls(sizes: RlsSizes) -> Operations:
    """Section III-C of the STBC-SCBT paper."""
    k, t, streams, n, _, silent = sizes
    linear = (n + 2 * streams) * silent + 4 * streams + n
    count = Fraction(k * streams * (2 * silent + 3) * t**2 + k * linear * t)
    return _counts(count, count, 4 * count)


def _front_end(name: str, sizes: FrontEndSizes) -> Operations:
    """Section III-B of the CIBS paper: ``block + guard`` inner products for each user."""
    width, users = sizes.block + sizes.guard, sizes.users
    length = {"cibs": 1, "shift": 2, "amour": width}[name.split("_")[0]] * users
    products, sums = (Fraction(users * width * terms) for terms in (length, length - 1))
    return _counts(products, sums, 3 * (products + sums))
