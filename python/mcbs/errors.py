"""What mcbs raises and warns, and the checks on single values that raise it."""

import difflib
import numbers
import re
import reprlib
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

#: What textbooks and other simulators call some things. The nearest spelling would mislead.
_ELSEWHERE = {
    "fer": "bler per",
    "max_errors": "errors min_errors max_bit_errors min_bit_errors num_target_bit_errors",
    "max_packet_errors": "max_frame_errors min_frame_errors max_block_errors max_fe "
    "num_target_block_errors",
    "precision": "min_frames min_bits",
    "max_frames": "frames num_frames trials max_bits max_mc_iter",
    "min_ber": "target_ber",
    "min_fer": "target_fer target_bler min_bler",
    "ebn0_db esn0_db": "snr snr_db",
    "tones": "subcarriers num_subcarriers carriers fft_size nfft n_fft",
    "used_tones": "used_subcarriers active_subcarriers",
    "guard": "cp cp_length prefix cyclic_prefix cyclic_prefix_length guard_interval",
    "spreading": "sf spreading_factor",
    "tx": "nt ntx n_tx num_tx tx_antennas",
    "rx": "nr nrx n_rx num_rx rx_antennas",
    "rice_factor": "k_factor",
    "chip_rate": "sample_rate sampling_rate",
    "receiver": "equalizer equaliser detector",
    "per_tone": "mmse zf lmmse fde",
    "scheme": "waveform",
    "modulation": "constellation",
}
OUR_NAMES = {
    theirs: tuple(ours.split()) for ours, names in _ELSEWHERE.items() for theirs in names.split()
}
_UNIT = re.compile(r"(.+)_(dbm?|[mun]s|[kmg]?hz|mps|kmh|mph|deg|rad|percent)")


class InputError(ValueError):
    """Bad input. The message names the parameter, its value and the fix.

    >>> try:
    ...     mcbs.OFDM(guard=-1)
    ... except mcbs.InputError as error:
    ...     print(error)
    OFDM: guard = -1 must be greater than or equal to 0
    """


class GuardWarning(UserWarning):
    """The channel is longer than the cyclic prefix or zero padding, so blocks interfere.

    That ISI is simulated, with the loss of the users' orthogonality. Where you want just that, turn
    the warning off:

    >>> import warnings
    >>> scheme, channel = mcbs.OFDM(guard=2), mcbs.Rayleigh(taps=8)
    >>> with warnings.catch_warnings(action="ignore", category=mcbs.GuardWarning):
    ...     link = mcbs.Link(scheme=scheme, channel=channel, receiver="per_tone")
    """


class DopplerWarning(UserWarning):
    """The channel moves too much for a receiver that works with its mean.

    The inter-carrier interference is simulated. Where you want just that, turn the warning off:

    >>> import warnings
    >>> channel = mcbs.Rayleigh(chip_rate=1e6, doppler_hz=5000)
    >>> with warnings.catch_warnings(action="ignore", category=mcbs.DopplerWarning):
    ...     link = mcbs.Link(scheme="ofdm", channel=channel, receiver="per_tone")
    """


def shown(value: object) -> str:
    """A repr that is short enough for a message."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 60
    return short.repr(value)


def guess(wrong: object, valid: Collection[str], form: str) -> str:
    """A question after the nearest valid name, put into ``form``; nothing if none is near."""
    name = str(wrong)[:100].lower()
    meant = [one for one in valid if one in OUR_NAMES.get(name, ())]
    meant = meant or [one for one in valid if one.endswith(f".{name}")]
    endings = [one for one in valid if one.endswith(f"_{name}")]
    meant = meant or (endings if 1 < len(endings) <= 4 else [])
    meant = meant or difflib.get_close_matches(name, list(valid), n=1)
    if not meant:
        return ""
    unit = _UNIT.fullmatch(name)
    other_unit = unit and not meant[0].endswith(f"_{unit[2]}")
    caution = f", which is not in {unit[2].replace('db', 'dB')}" if unit and other_unit else ""
    return form.format(f"did you mean {' or '.join(map(repr, meant))}{caution}?")


def alternatives(wrong: object, valid: Collection[str]) -> str:
    """The fix for an unknown name: the nearest valid one, and all of them."""
    return f"{guess(wrong, valid, '{} ')}choose from {', '.join(valid)}"


def spelt(value: object, valid: Collection[str]) -> str | None:
    """The valid name that ``value`` is, whatever its case, spaces, hyphens and underscores."""

    def bare(name: str) -> str:
        return re.sub(r"[\s_\u2010-\u2015-]", "", name.casefold())

    if not isinstance(value, str):
        return None
    return value if value in valid else next((n for n in valid if bare(n) == bare(value)), None)


def one_of(name: str, value: object, valid: Collection[str]) -> str:
    if (found := spelt(value, valid)) is None:
        raise InputError(f"{name} = {shown(value)} is unknown; {alternatives(value, valid)}")
    return found


def whole_number(name: str, value: object, low: int, high: int) -> int:
    # A large count is naturally written 1e6.
    given = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(given, int | numbers.Integral) and not isinstance(given, bool):
        number = int(given)
        if low <= number <= high:
            return number
    raise InputError(f"{name} = {shown(value)} must be a whole number from {low} to {high}")


def at_most(what: str, count: int, limit: int, fix: str) -> None:
    """For a size that follows from several parameters. ``what`` has a place for the count."""
    if count > limit:
        raise InputError(f"{what.format(count)}, above the limit of {limit}; {fix}")


def callers_level() -> int:
    """The ``stacklevel`` that makes the caller's warning point at the user's own line."""
    package, level, frame = str(Path(__file__).parent), 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    return level


def doubt(message: str) -> None:
    """Warn of input that is possible, but more likely a slip."""
    warnings.warn(message, UserWarning, stacklevel=callers_level())


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the name of a file, curve or part in front of the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
