"""A burst: word, gap, frame, gap, word. Both ends build it from the same few numbers."""

import math
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field

from mcbs import theory
from mcbs._support.arrays import BitArray, ComplexArray, complex_array
from mcbs._support.part import Number, Part, Whole
from mcbs._support.plain_data import from_plain_array
from mcbs.channels import Rayleigh
from mcbs.channels.base import ChipRate, chip_rate_of
from mcbs.dsp.constellations import bits_per_symbol
from mcbs.dsp.pulse import RootRaisedCosine, checked_pulse
from mcbs.errors import InputError, doubt
from mcbs.link import Link
from mcbs.radio.packets import FEWEST_BITS, Packets

_WORDS = [(1 << degree) - 1 for degree in range(9, 15)]
#: Below this many chips of word for each tap, the estimate's errors cost more than 0.2 dB.
_CHIPS_A_TAP = 12
#: The word's energy over N0 at which it is seldom missed.
_WORD_SNR = 250
#: What of a link both ends must share.
LINK_KEYS = "scheme", "modulation", "code", "receiver", "turbo_passes"


def _known_symbols(value: object) -> ComplexArray | None:
    if value is None:
        return None
    return complex_array("symbols", from_plain_array("symbols", value), "symbols", np.complex128)


class BurstSettings(Part):
    """What a recording's metadata holds beside the link."""

    chip_rate: ChipRate
    pulse: Annotated[Any, BeforeValidator(checked_pulse)]
    word_chips: Whole
    word_power: Annotated[Number, Field(gt=1e-20, lt=1e20)]
    #: The longest memory of the channel.
    guard: Annotated[Whole, Field(ge=1, le=_WORDS[-1] // _CHIPS_A_TAP)]
    scrambling_code: Annotated[Any, BeforeValidator(_known_symbols)] = None
    pilot_symbols: Annotated[Any, BeforeValidator(_known_symbols)] = None

    def check_values(self) -> None:
        if self.word_chips not in _WORDS or self.word_chips < _CHIPS_A_TAP * self.guard:
            raise InputError(
                f"word_chips = {self.word_chips} must be one of {_WORDS}, and suit the guard"
            )


class BurstFormat:
    def __init__(self, settings: BurstSettings, link_keys: dict[str, Any]) -> None:
        self.settings, self.guard = settings, settings.guard
        self.pulse: RootRaisedCosine = settings.pulse
        #: With ideal radios, and ready for any channel within the guard.
        self.link = Link(channel=Rayleigh(taps=self.guard + 1), **link_keys)
        _check_link(self.link)
        bits = self.link.scheme.users * self.link.packet_bits
        #: A frame that is too short for the header has others follow it.
        self.frames = -(-FEWEST_BITS // bits)
        self.packets = Packets(self.frames * bits)
        self.frame_chips = self.link.layout.air_chips
        self.body = self.frames * self.frame_chips
        self.first_frame = settings.word_chips + 2 * self.guard
        #: From the start of one word to that of the other.
        self.spacing = self.first_frame + self.body + 2 * self.guard
        self.chips = self.spacing + settings.word_chips
        #: The chips by which the two ends' clocks may part between the words.
        self.slack = 2 + self.spacing // 10_000
        idle = 2 * self.guard + 2 * self.pulse.span
        # The last word of a burst and the first of the next must not pass for a pair.
        if abs(idle - self.body - 4 * self.guard) < (apart := self.guard + self.slack + 8):
            idle += 2 * apart
        self.period = self.chips + idle

    @classmethod
    def of(cls, link: Link) -> Self:
        _check_link(link)
        if (chip_rate := chip_rate_of(link.channel)) is None:
            raise InputError("the channel has no chip_rate; give it one, such as chip_rate = 1e6")
        layout, power, like = link.layout, link.chain.radios.mean_power(), np.zeros(1, complex)
        word = _word_chips(link, power)
        pilot = layout.pilot(None, like)
        settings = BurstSettings(
            chip_rate=chip_rate,
            pulse=link.pulse or RootRaisedCosine(),
            word_chips=word,
            word_power=power,
            guard=layout.guard,
            scrambling_code=layout.scrambling(None, like)[0] if layout.scrambled else None,
            pilot_symbols=None if pilot is None else pilot[0],
        )
        return cls(settings, {key: getattr(link, key) for key in LINK_KEYS})

    @cached_property
    def word(self) -> ComplexArray:
        """An m-sequence, turned by a quarter at each chip. It tells delay from frequency."""
        from scipy import signal

        signs = 1.0 - 2.0 * signal.max_len_seq(self.settings.word_chips.bit_length())[0]
        turned = signs * np.resize([1, 1j, -1, -1j], len(signs))
        return np.asarray(turned * self.settings.word_power**0.5, np.complex64)

    def frames_of(self, link: Link, bits: BitArray) -> ComplexArray:
        """(bursts, bits) -> (bursts, body)"""
        chips = link.transmit(
            bits.reshape(len(bits) * self.frames, link.scheme.users, -1),
            scrambling_code=self.settings.scrambling_code,
            pilot_symbols=self.settings.pilot_symbols,
            dtype=np.complex64,
        )
        chips = np.pad(chips[:, 0], [(0, 0), (0, self.frame_chips - chips.shape[-1])])
        return chips.reshape(len(bits), self.body)

    def bursts(self, bits: BitArray) -> ComplexArray:
        """Shaped, each with the idle time after it: (bursts, period · oversampling)."""
        chips = np.zeros((len(bits), self.period - self.pulse.span), np.complex64)
        chips[:, : len(self.word)] = chips[:, self.spacing : self.chips] = self.word
        chips[:, self.first_frame :][:, : self.body] = self.frames_of(self.link, bits)
        return self.pulse.shape(chips)


def _word_chips(link: Link, power: float) -> int:
    """The shortest that will do at the lowest SNR at which this link could be of use."""
    layout, bits, rate = (
        link.layout,
        bits_per_symbol(link.modulation),
        min(link.chain.mapper.rate, 0.95),
    )
    esn0 = 2 ** (rate * bits) - 1
    if link.code is None and bits <= 2:
        esn0 = rate * bits * 10 ** (theory.shannon_limit(rate, link.modulation) / 10)
    snr, body = esn0 * power / layout.energy, layout.air_chips + 4 * layout.guard
    to_find = max(_WORD_SNR / snr, _CHIPS_A_TAP * (layout.guard + 1))
    # The first word must also give the frequency to within a turn at the second.
    words = [n for n in _WORDS if n >= to_find and n + body <= 0.3 * n**1.5 * math.sqrt(snr)]
    if not words:
        raise InputError(
            f"a frame of {layout.chips} chips with a guard of {layout.guard} would need a word of "
            f"more than {_WORDS[-1]} chips; shorten them, or add users"
        )
    to_estimate = _CHIPS_A_TAP * (layout.guard + 1) * layout.energy / power
    if to_estimate > words[-1]:
        doubt(
            "at this light load even the longest word estimates few taps well, so echoes that fill "
            "the guard will cost more than 0.3 dB; add users, or shorten the guard"
        )
    return next((n for n in words if n >= to_estimate), words[-1])


def _check_link(link: Link) -> None:
    if link.direction == "uplink" or link.scheme.tx > 1 or link.layout.precoding:
        raise InputError(
            "a burst is a downlink from one antenna, without knowledge of the channel; set "
            "direction = 'downlink', tx = 1 and transmit = 'none'"
        )
    if not link.layout.guard:
        raise InputError(
            f"{link.layout.guard_key} = 0 leaves no room for echoes; raise it, such as to 8"
        )
    if link.chain.needs.training == "full":
        raise InputError("training = 'full' needs the data in advance; use training = 'pilot'")
