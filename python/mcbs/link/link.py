"""One link, from bits to bits."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from pydantic import BeforeValidator, Field

from mcbs import coding, impairments, receivers
from mcbs._support import limits
from mcbs._support.arrays import BitArray, ComplexArray, complex_array, require_shape
from mcbs._support.kinds import Given, from_table
from mcbs._support.overrides import overrides
from mcbs._support.part import Whole
from mcbs._support.randomness import Rng, generator
from mcbs.channels import Channel
from mcbs.channels.base import chip_rate_of
from mcbs.coding import Code
from mcbs.dsp.constellations import Modulation
from mcbs.dsp.pulse import RootRaisedCosine, checked_pulse
from mcbs.errors import GuardWarning, InputError, callers_level, doubt, shown, spelt, whole_number
from mcbs.impairments import Impairment
from mcbs.link.assembly import assembled, mean_power, steady_declaration, trial_signal
from mcbs.link.bound import MatchedFilterBound
from mcbs.link.chain import Chain
from mcbs.link.doppler_warning import warn_of_doppler
from mcbs.link.radios import Radios
from mcbs.link.transmission import Transmission
from mcbs.receivers import Receiver, csi
from mcbs.receivers.csi import ChannelEstimator
from mcbs.schemes import Scheme
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.moving_taps import mean_over
from mcbs.signals.received_frame import ReceivedFrame


def _checked_user(value: object) -> object:
    if value != "all" and (type(value) is not int or value < 0):
        raise InputError(f"user = {shown(value)} must be 'all', or one user's index from 0 up")
    return value


def _checked_pulse(value: object) -> RootRaisedCosine | None:
    return None if value is None or spelt(value, ["none"]) else checked_pulse(value)


class Link(Transmission):
    """One link from bits to bits: a scheme (the waveform), a channel and a receiver.

    Each of the three is an object such as ``mcbs.OFDM()``, the name of its kind such as ``"ofdm"``,
    or a dictionary as in a scenario file.

    Attributes:
        modulation: A name such as ``"qpsk"`` or ``"64qam"``, or a :class:`Constellation`.
        code: None, or a :class:`Code`, which makes each user's frame one packet.
        turbo_passes: From 2 up, the receiver and the decoder take turns this many times.
        tx_impairments, rx_impairments: Lists of :class:`Impairment`, which act in their order:
            the first list before the channel, and the second after the noise.
        pulse: None, or a :class:`RootRaisedCosine`. The first list then acts on the shaped signal.
        user: ``"all"``, or the index of the one user whose errors count.
        snr_reference: ``"transmit"``, or ``"receive"`` to take away the receive array gain.
        charge_overhead: Whether the energy of the cyclic prefix, pilots and training counts in Eb.
        csi: How the receiver knows the channel: ``"perfect"``, a :class:`NoisyCSI`, or estimated
            by ``"training"``, ``"subspace"`` or ``"finite_alphabet"``, which spend each user's
            first block; from a scheme's pilots by ``"embedded_pilot"``, ``"scattered_ls"`` or
            ``"scattered_wiener"``; or a :class:`ChannelEstimator`. It always knows N0.
        direction: ``"downlink"``, where one channel stands for every mobile's; or ``"uplink"``,
            where each user sends through a channel of its own.
        max_offset: In an uplink, each user is late by up to this many chips, drawn for each frame.

    >>> channel = mcbs.Rayleigh(taps=4)
    >>> link = mcbs.Link(scheme="ofdm", channel=channel, receiver="per_tone", modulation="16qam")
    >>> mcbs.simulate(link, ebn0_db=[10, 15], rng=1)["PerTone"].ber.round(2)
    array([0.04, 0.02])
    """

    receiver: Annotated[
        Receiver,
        BeforeValidator(lambda value: from_table("receiver", value, Receiver, receivers.KINDS)),
    ]
    code: Annotated[Any, BeforeValidator(lambda value: coding.checked(value))] = None
    csi: Annotated[Any, BeforeValidator(lambda value: csi.checked(value))] = "perfect"
    user: Annotated[Literal["all"] | int, BeforeValidator(_checked_user)] = "all"
    tx_impairments: Annotated[
        tuple[Impairment, ...], BeforeValidator(partial(impairments.checked, "tx_impairments"))
    ] = ()
    rx_impairments: Annotated[
        tuple[Impairment, ...], BeforeValidator(partial(impairments.checked, "rx_impairments"))
    ] = ()
    turbo_passes: Annotated[Whole, Field(ge=1, le=1000)] = 1
    pulse: Annotated[Any, BeforeValidator(_checked_pulse)] = None

    if TYPE_CHECKING:
        # The fields have the types that they hold, which are fewer than those that they take.
        def __init__(
            self,
            *,
            scheme: Given[Scheme],
            channel: Given[Channel],
            receiver: Given[Receiver],
            code: Given[Code] | None = None,
            csi: Given[ChannelEstimator] = "perfect",
            user: Literal["all"] | int = "all",
            tx_impairments: Sequence[Given[Impairment]] = (),
            rx_impairments: Sequence[Given[Impairment]] = (),
            turbo_passes: int = 1,
            pulse: Given[RootRaisedCosine] | None = None,
            modulation: Modulation | Mapping[str, Any] = "qpsk",
            direction: Literal["downlink", "uplink"] = "downlink",
            max_offset: int = 0,
            snr_reference: Literal["transmit", "receive"] = "transmit",
            charge_overhead: bool = False,
        ) -> None: ...

    def check_values(self) -> None:
        super().check_values()
        if self.user != "all":
            whole_number("user", self.user, 0, self.scheme.users - 1)
        self._warn_of_short_guard(self.chain.context.taps)
        warn_of_doppler(self.chain)

    @cached_property
    def chain(self) -> Chain:
        return assembled(
            self,
            self.receiver,
            from_table("csi", self.csi, ChannelEstimator, csi.KINDS),
            self.code,
            self.turbo_passes,
            Radios(
                tx=self.tx_impairments,
                rx=self.rx_impairments,
                pulse=self.pulse,
                uplink=self.propagation.uplink,
                chip_rate=chip_rate_of(self.channel),
                mean_power=lambda: self._mean_power,
                trial=lambda: trial_signal(self.chain),
            ),
        )

    @cached_property
    def _mean_power(self) -> float:
        return mean_power(self.chain)

    def _warn_of_short_guard(self, taps: int) -> None:
        first, layout = 0, self.layout
        if (paths := self.channel.nonzero_taps()) is not None:
            # Zeros that pad a measured response do no harm.
            first, taps = int(paths[0]), min(taps, int(paths[-1]) + 1 + self.max_offset)
        memory = taps - 1
        if memory > layout.guard and (layout.relies_on_guard or self.chain.needs.relies_on_guard):
            offsets = f", max_offset = {self.max_offset} included" if self.max_offset else ""
            late = f". Its first {first} chips are empty: count delays from the first path"
            fix = f"{layout.guard_key} = {memory} would avoid it{late * (first > 0)}"
            if advice := self.channel.advice_on_length():
                fix = f"but {advice}"
            warnings.warn(
                f"the channel's memory of {memory} chips ({taps} taps{offsets}) is longer than "
                f"{layout.guard_key} = {layout.guard}, so blocks interfere. That is "
                f"simulated; {fix}",
                GuardWarning,
                stacklevel=callers_level(),
            )

    @property
    def packet_bits(self) -> int:
        """One user's information bits in a frame."""
        return self.chain.mapper.bits

    @property
    def information_bits(self) -> float:
        return super().information_bits * self.chain.mapper.rate

    def _energy_per_bit(self, overhead: bool) -> float:
        data_share = 1 - overhead * len(self.chain.mapper.training) / self.layout.symbols
        return super()._energy_per_bit(overhead) / data_share

    def matched_filter_bound(self) -> MatchedFilterBound:
        """The BER of a lone symbol, which no receiver on this link can beat."""
        if self.code is not None:
            raise InputError("the bound is for uncoded links; take it of .replace(code=None)")
        if (
            self.user != "all"
            and self.layout.despreading == "fingers"
            and not self.layout.scrambled
        ):
            doubt("the bound is for all users together; one unscrambled code may do better")
        if self.tx_impairments or self.rx_impairments:
            doubt(
                "the bound takes no account of impairments; to say that ideal radios are meant, "
                "take it of .replace(tx_impairments=[], rx_impairments=[])"
            )
        return MatchedFilterBound(**{key: getattr(self, key) for key in Transmission.model_fields})

    def transmit(
        self,
        bits: ArrayLike,
        *,
        taps: ArrayLike | None = None,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
        dtype: DTypeLike = np.complex128,
        rng: Rng = None,
    ) -> ComplexArray:
        """Bits to chips: (frames, users, packet_bits) -> (frames, tx, frame_chips).

        An uplink keeps its users apart: (frames, users, tx, frame_chips). A base station that
        precodes takes the ``taps`` that it believes in, shaped as from :meth:`draw_taps`.
        The chips have been through the ``tx_impairments``, which draw on ``rng``.
        """
        chain, layout = self.chain, self.layout
        symbols = chain.mapper.symbols("bits", bits, dtype)
        layout.pilot(pilot_symbols, symbols)
        code = None if scrambling_code is None else layout.scrambling(scrambling_code, symbols)
        known = None if taps is None else self._base_csi("taps", taps, symbols)
        return chain.radios.sent(
            chain.modulate(symbols, code, pilot_symbols, known)[0], None, None, rng
        )[0]

    def _base_csi(self, name: str, taps: ArrayLike, like: ComplexArray) -> ChannelEstimate:
        h = self.propagation.from_users(name, taps, like, self.propagation.rx)
        return ChannelEstimate(mean_over(h, self.layout.spans / self.layout.chips))

    def draw_taps(self, frames: int, *, rng: Rng = None) -> ComplexArray:
        """The channel for some frames: (frames, [users,] [instants,] rx, tx, taps).

        An uplink has the axis of users, with their offsets as leading zeros, and so has a downlink
        whose base station precodes. A moving channel has that of instants, as from ``draw_moving``.
        """
        count, chips = whole_number("frames", frames, 0, limits.ANY), self.layout.air_chips
        taps = self.propagation.draw(count, chips, generator(rng), np.complex128)
        return self.propagation.for_users(taps)

    def propagate(self, chips: ArrayLike, taps: ArrayLike) -> ComplexArray:
        """What arrives, before noise, of :meth:`transmit`'s chips: (frames, rx, chips).

        Where the base station precodes, each mobile has its own: (frames, users, rx, chips).
        For a scheme without a front end of its own, the frame's echo follows it.
        """
        x, scheme = complex_array("chips", chips), self.scheme
        senders = {"users": scheme.users} if self.direction == "uplink" else {}
        require_shape("chips", x, frames=None, **senders, tx=scheme.tx, chips=None)
        whole_number("the length of the last axis of chips", x.shape[-1], 1, limits.ANY)
        h = self.propagation.from_users("taps", taps, x, None)
        longer = h.shape[-1] - self.propagation.taps
        if not scheme.frame_layout() and not overrides(scheme, "front_end", "tone_model"):
            missing = max(0, self.layout.air_chips + max(longer, 0) - x.shape[-1])
            x = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, missing)])
        elif longer > 0:
            self._warn_of_short_guard(h.shape[-1])
        received = self.propagation.apply(x, h, None)
        mobiles = [scheme.users] if self.layout.precoding else []
        return received.reshape(len(x), *mobiles, h.shape[3], x.shape[-1])

    def receive(
        self,
        received: ArrayLike,
        taps: ArrayLike | None = None,
        *,
        noise_variance: ArrayLike | None = None,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
        sent_bits: ArrayLike | None = None,
        base_taps: ArrayLike | None = None,
        rng: Rng = None,
    ) -> BitArray:
        """Chips, shaped as from :meth:`propagate`, to bits: (frames, users, packet_bits).

        Args:
            received: Before the ``rx_impairments``. For ``DSCDMA`` and for a scheme of your own it
                may run on past the frame, with the last symbols' echoes.
            taps: The channel, shaped as from :meth:`draw_taps`. A link that learns the channel
                reads only their length, and without them takes that of its own channel.
            noise_variance: N0, to which the link adds the interference that it knows of. A trained
                receiver needs none.
            scrambling_code, pilot_symbols: As given to :meth:`transmit`.
            sent_bits: For a receiver with ``training="full"``.
            base_taps: The taps that :meth:`transmit` was given, if they were not ``taps``.
            rng: For the ``rx_impairments``, and the errors of a :class:`NoisyCSI`.
        """
        v, layout, chain = complex_array("received", received), self.layout, self.chain
        longer = layout.despreading != "tones" and v.shape[-1:] > (layout.chips,)
        mobiles = {"users": layout.users} if layout.precoding else {}
        length = None if longer else layout.chips
        require_shape("received", v, frames=None, **mobiles, rx=None, chips=length)
        rx = whole_number("the rx axis of received", v.shape[-2], 1, limits.ANTENNAS)
        sent = None if sent_bits is None else chain.mapper.symbols("sent_bits", sent_bits, v.dtype)
        if sent is not None and len(sent) != len(v):
            raise InputError(f"sent_bits has {len(sent)} frames; received has {len(v)}")
        h = None if taps is None else self.propagation.from_users("taps", taps, v, rx)
        code, precoding, known = layout.scrambling(scrambling_code, v), None, None
        believed = taps if base_taps is None and layout.precoding else base_taps
        if believed is not None:
            silence = np.zeros((len(v), layout.users, layout.symbols), v.dtype)
            known = self._base_csi("base_taps", believed, silence)
            precoding = chain.modulate(silence, None, None, known)[1]
        chips = v.reshape(len(v), layout.mobiles * rx, v.shape[-1])
        frame = ReceivedFrame(
            # A user's part may work in place.
            chips=chips.copy() if self.rx_impairments else chips,
            length=layout.chips,
            scrambling_code=code,
            pilot_symbols=layout.pilot(pilot_symbols, v),
            sent=sent,
            precoding=precoding,
            noise_variance=noise_variance,
        )
        # The caller's arrays may be of another channel than the link's.
        context = replace(chain.context, rx=rx)
        context = context if h is None else context.for_taps(h)
        if chain.needs.problem is None:
            self.receiver.link_requirements(context)
        chain.estimator.check_link(context)
        at_tx = steady_declaration(chain)
        chain = replace(chain, context=context)
        return chain.decide(chain.equalizer(frame, h, at_tx, generator(rng), known)).bits
