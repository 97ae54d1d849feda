"""A link short of its receiver: all that the meaning of Eb/N0 depends on."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from mcbs import channels, schemes
from mcbs._support import limits
from mcbs._support.arrays import real_number
from mcbs._support.fingerprint import remember
from mcbs._support.kinds import from_table
from mcbs._support.overrides import require_signature
from mcbs._support.part import Part, Whole
from mcbs.channels import Channel
from mcbs.dsp.constellations import Modulation, bits_per_symbol, checked_modulation
from mcbs.errors import InputError
from mcbs.link.probing import check_sizes, layout_of
from mcbs.link.propagation import Propagation
from mcbs.schemes import Scheme
from mcbs.schemes.front_end import ChannelShape
from mcbs.schemes.layout import FrameLayout


class Transmission(Part):
    scheme: Annotated[
        Scheme, BeforeValidator(lambda value: from_table("scheme", value, Scheme, schemes.KINDS))
    ]
    channel: Annotated[
        Channel,
        BeforeValidator(lambda value: from_table("channel", value, Channel, channels.KINDS)),
    ]
    modulation: Annotated[Modulation, BeforeValidator(checked_modulation)] = "qpsk"
    direction: Literal["downlink", "uplink"] = "downlink"
    max_offset: Annotated[Whole, Field(ge=0, le=limits.TAPS)] = 0
    snr_reference: Literal["transmit", "receive"] = "transmit"
    charge_overhead: bool = False

    def check_values(self) -> None:
        for value in self.key_values().values():
            for part in value if isinstance(value, tuple) else [value]:
                remember(part)
        require_signature(self.scheme, "modulate", "symbols")
        require_signature(self.scheme, "front_end", "received taps noise_variance")
        require_signature(self.channel, "draw", "frames", "tx rng")
        require_signature(self.channel, "draw_moving", "frames", "chips tx rng")
        check_sizes(self.scheme)
        if self.direction == "uplink":
            self.scheme.check_uplink()
        elif self.max_offset:
            raise InputError(
                f"max_offset = {self.max_offset} delays the users against each other, which only "
                "an uplink can; set direction = 'uplink'"
            )

    @cached_property
    def propagation(self) -> Propagation:
        scheme, uplink, stated = self.scheme, self.direction == "uplink", self.scheme.frame_layout()
        users = scheme.users if uplink or (stated and stated.precoding) else None
        channel = self.channel.for_uplink() if uplink else self.channel
        return Propagation(channel, scheme.tx, users, uplink, self.max_offset)

    @cached_property
    def layout(self) -> FrameLayout:
        propagation = self.propagation
        shape = ChannelShape(propagation.rx, propagation.taps, propagation.uplink)
        mean = 0j if isinstance(self.modulation, str) else complex(self.modulation.points.mean())
        return layout_of(self.scheme, shape, mean)

    @property
    def information_bits(self) -> float:
        """In a symbol that carries data."""
        return bits_per_symbol(self.modulation)

    def _energy_per_bit(self, overhead: bool) -> float:
        layout = self.layout
        if not overhead:
            return layout.energy / self.information_bits
        return (1 + layout.pilots / layout.users) * layout.charged_energy() / self.information_bits

    def noise_variance(self, ebn0_db: float) -> float:
        """The noise variance per chip, at each receive antenna, that gives this Eb/N0.

        With ``snr_reference="receive"`` it is ``rx`` times as large, which is the same as dividing
        the power of each antenna's channel by ``rx``.
        """
        decibels = real_number("ebn0_db", ebn0_db, *limits.EBN0_DB)
        eb = self._energy_per_bit(self.charge_overhead)
        array_gain = self.propagation.rx if self.snr_reference == "receive" else 1
        return float(array_gain * eb * 10 ** (-decibels / 10))
