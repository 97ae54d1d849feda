"""A link short of its receiver: all that the meaning of Eb/N0 depends on."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import BeforeValidator

from mcbs import channels, limits, schemes
from mcbs.arrays import complex_array, real_number, require_shape
from mcbs.channels import Channel
from mcbs.errors import InputError, one_of
from mcbs.modulation import BITS_PER_SYMBOL
from mcbs.part import Part, from_table
from mcbs.randomness import generator
from mcbs.schemes import Scheme


class Transmission(Part):
    scheme: Annotated[
        Scheme, BeforeValidator(lambda value: from_table("scheme", value, Scheme, schemes.KINDS))
    ]
    channel: Annotated[
        Channel,
        BeforeValidator(lambda value: from_table("channel", value, Channel, channels.KINDS)),
    ]
    modulation: Annotated[
        str, BeforeValidator(lambda value: one_of("modulation", value, BITS_PER_SYMBOL))
    ] = "qpsk"
    direction: Literal["downlink"] = "downlink"
    snr_reference: Literal["transmit", "receive"] = "transmit"
    charge_overhead: bool = False

    @cached_property
    def _channel_shape(self) -> tuple[int, int]:
        """Receive antennas and taps, from a trial draw."""
        name = f"{type(self.channel).__name__}.draw(1)"
        taps = complex_array(name, self.channel.draw(1, tx=self.scheme.tx, rng=generator(0)))
        require_shape(name, taps, frames=1, rx=None, tx=self.scheme.tx, taps=None)
        if not taps.size:
            raise InputError(f"{name} has shape {taps.shape}; give it an antenna and a tap")
        return taps.shape[1], taps.shape[3]

    @property
    def _bits_per_symbol(self) -> int:
        return BITS_PER_SYMBOL[self.modulation]

    def noise_variance(self, ebn0_db: float) -> float:
        """The noise variance per chip, at each receive antenna, that gives this Eb/N0.

        With ``snr_reference="receive"`` it is ``rx`` times as large, which is the same as dividing
        the power of each antenna's channel by ``rx``.
        """
        decibels = real_number("ebn0_db", ebn0_db, *limits.EBN0_DB)
        eb = self.scheme._symbol_energy(self.charge_overhead) / self._bits_per_symbol
        array_gain = self._channel_shape[0] if self.snr_reference == "receive" else 1
        return float(array_gain * eb * 10 ** (-decibels / 10))
