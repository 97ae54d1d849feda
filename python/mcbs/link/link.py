"""One link, from bits to bits."""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pydantic import BeforeValidator

from mcbs import coding, receivers
from mcbs._support import limits
from mcbs._support.arrays import BitArray, ComplexArray, complex_array, require_shape
from mcbs._support.part import from_table
from mcbs._support.randomness import Rng, generator
from mcbs.channels.base import chip_rate_of
from mcbs.errors import (
    GuardWarning,
    InputError,
    at_most,
    callers_level,
    shown,
    whole_number,
    within,
)
from mcbs.link.bit_mapper import BitMapper
from mcbs.link.bound import MatchedFilterBound
from mcbs.link.frame_span import FrameSpan
from mcbs.link.propagation import mean_over
from mcbs.link.transmission import Transmission
from mcbs.receivers import Estimate, Receiver, csi
from mcbs.receivers.base import LinkReceiver
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.csi import Csi
from mcbs.schemes import ToneScheme
from mcbs.signals.received_frame import ChannelEstimate, ReceivedFrame


def _checked_user(value: object) -> object:
    if value != "all" and (type(value) is not int or value < 0):
        raise InputError(f"user = {shown(value)} must be 'all', or one user's index from 0 up")
    return value


class Link(Transmission):
    """A scheme, a channel and a receiver.

    Each of the three is a part, the name of its kind, or a table as in a scenario file.

    Attributes:
        modulation: ``"qpsk"``, ``"bpsk"``, ``"8psk"``, ``"16qam"``, ``"64qam"`` or ``"256qam"``.
        code: None, or a :class:`Turbo`, which makes each user's frame one packet.
        user: ``"all"``, or the index of the one user whose errors count.
        snr_reference: ``"transmit"``, or ``"receive"`` to take away the receive array gain.
        charge_overhead: Whether the energy of the guard, pilot and training counts towards Eb.
        csi: How the receiver knows the channel: ``"perfect"``, a :class:`NoisyCSI`, or estimated
            by ``"training"``, ``"subspace"`` or ``"finite_alphabet"``, which spend each user's
            first block. It always knows the noise variance.
        direction: ``"downlink"``, where one channel stands for every mobile's; or ``"uplink"``,
            where each user sends through a channel of its own.
        max_offset: In an uplink, each user is late by up to this many chips, drawn for each frame.
    """

    receiver: Annotated[
        Receiver,
        BeforeValidator(lambda value: from_table("receiver", value, Receiver, receivers.KINDS)),
    ]
    code: Annotated[Any, BeforeValidator(lambda value: coding.checked(value))] = None
    csi: Annotated[Any, BeforeValidator(lambda value: csi.checked(value))] = "perfect"
    user: Annotated[Literal["all"] | int, BeforeValidator(_checked_user)] = "all"

    def check_values(self) -> None:
        super().check_values()
        scheme, receiver, context = self.scheme, self.receiver, self._context
        if self.user != "all":
            whole_number("user", self.user, 0, scheme.users - 1)
        samples = context.rx * scheme.frame_chips
        whole_number("rx · chips in a frame", samples, 1, limits.FRAME_SAMPLES)
        at_most("the channel would have {} taps", context.taps, limits.TAPS, "lower max_offset")
        if context.rx > 1 and scheme._steered and not scheme._serves_several_antennas:
            raise InputError(
                f"rx = {context.rx} must be 1, since the precoding is for one antenna; "
                "transmit = 'msnr', 'aoa' and 'alamouti' take more"
            )
        receiver._check_context(context)
        if receiver._training() != "none" and self.csi != "perfect":
            raise InputError(
                f"csi = {shown(self.csi)} would change nothing, since this "
                f"{type(receiver).__name__} learns its weights without the taps; leave it out"
            )
        self._csi._check_context(context)
        self.packet_bits  # noqa: B018 - a code refuses a frame that is too short
        fix = "lower blocks, users, the channel's length or speed, or the CSI's age"
        held = "a frame would hold {} numbers at once"
        at_most(held, self._frame_span.samples, 4 * limits.FRAME_SAMPLES, fix)
        self._warn_of_short_guard(context.taps)

    def _warn_of_short_guard(self, taps: int) -> None:
        first = 0
        if (paths := self.channel.nonzero_taps()) is not None:
            # Zeros that pad a measured response do no harm.
            first, taps = int(paths[0]), min(taps, int(paths[-1]) + 1 + self.max_offset)
        scheme, memory = self.scheme, taps - 1
        if memory > scheme._guard_chips and (
            scheme._relies_on_guard or self.receiver._relies_on_guard()
        ):
            offsets = f", max_offset = {self.max_offset} included" if self.max_offset else ""
            late = f". Its first {first} chips are empty: count delays from the first path"
            warnings.warn(
                f"the channel's memory of {memory} chips ({taps} taps{offsets}) is longer than "
                f"{scheme._guard_key} = {scheme._guard_chips}, so blocks interfere. That is "
                f"simulated; {scheme._guard_key} = {memory} would avoid it{late * (first > 0)}",
                GuardWarning,
                stacklevel=callers_level(),
            )

    @cached_property
    def _bit_mapper(self) -> BitMapper:
        trains = bool(self._csi._training_codewords)
        return BitMapper(self.scheme, self.modulation, self.code, trains)

    @cached_property
    def _age_chips(self) -> int:
        """How old the base station's CSI is."""
        if not (self._csi._age and self._propagation.moves):
            return 0
        if (chip_rate := chip_rate_of(self.channel)) is None:
            raise InputError(
                f"age = {self._csi._age:g} is in seconds, and this channel has no chip_rate; "
                "use Rayleigh or SpatialChannel"
            )
        return min(round(self._csi._age * chip_rate), limits.ANY // 2)

    @cached_property
    def _csi(self) -> Csi:
        return from_table("csi", self.csi, Csi, csi.KINDS)

    @cached_property
    def _context(self) -> ReceiverContext:
        propagation, uplink = self._propagation, self.direction == "uplink"
        estimated, noisy_csi = bool(self._csi._training_codewords), self._csi._is_noisy(uplink)
        return ReceiverContext(
            scheme=self.scheme,
            modulation=self.modulation,
            rx=propagation.rx,
            taps=propagation.taps,
            paths=propagation.paths,
            uplink=uplink,
            reads_taps=self.receiver._uses_taps(),
            by_user=uplink or estimated,
            by_codeword=noisy_csi or (self._propagation.moves and not estimated),
            noisy_csi=noisy_csi,
        )

    @cached_property
    def _frame_span(self) -> FrameSpan:
        return FrameSpan(self._context, self._propagation, self.receiver, self._age_chips)

    @cached_property
    def _worst_frame(self) -> tuple[float, float]:
        """The shares of a frame's counted bits and packets that one mishap can cost."""
        if not self.channel.is_deterministic() or self.csi != "perfect" or self.max_offset:
            return 0.5, 1.0
        # Without fading, blocks fail one at a time. Without multipath too, so do symbols.
        packets = self.scheme.users if self.user == "all" else 1
        share = self.receiver._lone_errors(self._context) / self.scheme.frame_symbols
        share = 1.0 if self.code else share
        return 0.5 * min(share / packets, 1.0), 1 / packets

    @property
    def packet_bits(self) -> int:
        """One user's information bits in a frame."""
        return self._bit_mapper.bits

    @property
    def _information_bits(self) -> float:
        return self._bits_per_symbol * self._bit_mapper.rate

    def _energy_per_bit(self, overhead: bool) -> float:
        data_share = 1 - overhead * self._bit_mapper.training / self.scheme.frame_symbols
        return super()._energy_per_bit(overhead) / data_share

    def matched_filter_bound(self) -> MatchedFilterBound:
        """The bound that no receiver on this link can beat."""
        if self.code:
            raise InputError("the bound is for uncoded links; take it of .replace(code=None)")
        return MatchedFilterBound(**{key: getattr(self, key) for key in Transmission.model_fields})

    def transmit(
        self,
        bits: ArrayLike,
        *,
        taps: ArrayLike | None = None,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
        dtype: DTypeLike = np.complex128,
    ) -> ComplexArray:
        """Bits to chips: (frames, users, packet_bits) -> (frames, tx, frame_chips).

        An uplink keeps its users apart: (frames, users, tx, frame_chips). A base station that
        precodes takes the ``taps`` that it believes in, shaped as from :meth:`draw_taps`.
        """
        scheme, symbols = self.scheme, self._bit_mapper.symbols("bits", bits, dtype)
        if taps is not None:
            scheme._pilot(pilot_symbols, symbols)
            scrambling = scheme._scrambling(scrambling_code, symbols)
            return self._steer("taps", taps, symbols, scrambling)[0]
        if self.direction == "uplink" and pilot_symbols is None:
            return scheme._transmit_apart(symbols, scrambling_code)
        return scheme.transmit(
            symbols, scrambling_code=scrambling_code, pilot_symbols=pilot_symbols
        )

    def _steer(
        self, name: str, taps: ArrayLike, symbols: ComplexArray, scrambling: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        h = self._propagation.from_users(name, taps, symbols, self._context.rx)
        base = ChannelEstimate(mean_over(h, self.scheme._spans / self.scheme.frame_chips))
        return self.scheme._steer(symbols, scrambling, base)

    def draw_taps(self, frames: int, *, rng: Rng = None) -> ComplexArray:
        """The channel for some frames: (frames, [users,] [instants,] rx, tx, taps).

        An uplink has the axis of users, with their offsets as leading zeros, and so has a downlink
        whose base station precodes. A moving channel has that of instants, as from ``draw_moving``.
        """
        count, chips = whole_number("frames", frames, 0, limits.ANY), self.scheme.frame_chips
        taps = self._propagation.draw(count, chips, generator(rng), np.complex128)
        return self._propagation.for_users(taps)

    def propagate(self, chips: ArrayLike, taps: ArrayLike) -> ComplexArray:
        """What arrives, before noise, of :meth:`transmit`'s chips: (frames, rx, chips).

        Where the base station precodes, each mobile has its own: (frames, users, rx, chips).
        """
        x, scheme = complex_array("chips", chips), self.scheme
        senders = {"users": scheme.users} if self.direction == "uplink" else {}
        require_shape("chips", x, frames=None, **senders, tx=scheme.tx, chips=None)
        whole_number("the length of the last axis of chips", x.shape[-1], 1, limits.ANY)
        h = self._propagation.from_users("taps", taps, x, None)
        if h.shape[-1] > self._context.taps:
            self._warn_of_short_guard(h.shape[-1])
        received = self._propagation.apply(x, h, None)
        mobiles = [scheme.users] * scheme._steered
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
            received: For ``DSCDMA`` it may run on past the frame, with the last symbols' echoes.
            taps: The channel, shaped as from :meth:`draw_taps`. A link that learns the channel
                reads only their length, and without them takes that of its own channel.
            noise_variance: N0. A trained receiver needs none.
            scrambling_code, pilot_symbols: As given to :meth:`transmit`.
            sent_bits: For a receiver with ``training="full"``.
            base_taps: The taps that :meth:`transmit` was given, if they were not ``taps``.
            rng: For the receiver's errors under a :class:`NoisyCSI`.
        """
        v, scheme = complex_array("received", received), self.scheme
        longer = not isinstance(scheme, ToneScheme) and v.shape[-1:] > (scheme.frame_chips,)
        mobiles = {"users": scheme.users} if scheme._steered else {}
        length = None if longer else scheme.frame_chips
        require_shape("received", v, frames=None, **mobiles, rx=None, chips=length)
        rx = whole_number("the rx axis of received", v.shape[-2], 1, limits.ANTENNAS)
        sent = (
            None if sent_bits is None else self._bit_mapper.symbols("sent_bits", sent_bits, v.dtype)
        )
        if sent is not None and len(sent) != len(v):
            raise InputError(f"sent_bits has {len(sent)} frames; received has {len(v)}")
        h = None if taps is None else self._propagation.from_users("taps", taps, v, rx)
        scrambling, steering = scheme._scrambling(scrambling_code, v), None
        believed = taps if base_taps is None and scheme._steered else base_taps
        if believed is not None:
            silence = np.zeros((len(v), scheme.users, scheme.frame_symbols), v.dtype)
            steering = self._steer("base_taps", believed, silence, scrambling)[1]
        frame = ReceivedFrame(
            chips=v.reshape(len(v), scheme._listeners * rx, v.shape[-1]),
            scrambling=scrambling,
            pilot=scheme._pilot(pilot_symbols, v),
            sent=sent,
            steering=steering,
            noise_variance=noise_variance,
        )
        # The caller's arrays may be of another channel than the link's.
        context = replace(self._context, rx=rx)
        context = context if h is None else context.for_taps(h)
        if isinstance(self.receiver, LinkReceiver):
            self.receiver._check_context(context)
        self._csi._check_context(context)
        return self._receive(context, frame, h, rng)[0]

    def _receive(
        self, context: ReceiverContext, frame: ReceivedFrame, taps: ComplexArray | None, rng: Rng
    ) -> tuple[BitArray, NDArray[np.bool_] | None]:
        """The bits, and the blocks on which a search was cut short: (frames, blocks)."""
        if taps is not None and context.reads_taps:
            taps = mean_over(taps, (frame.lead + self.scheme._spans) / frame.chips.shape[-1])
        return self._receive_knowing(context, frame, taps, rng)

    def _receive_knowing(
        self, context: ReceiverContext, frame: ReceivedFrame, means: ComplexArray | None, rng: Rng
    ) -> tuple[BitArray, NDArray[np.bool_] | None]:
        """The same, from the taps' means over each codeword."""
        frames, listeners = len(frame.chips), self.scheme._listeners
        if self.scheme._steered:
            frame = frame.at_each(listeners)
            means = (
                None if means is None else means.reshape(frames * listeners, 1, *means.shape[2:])
            )
        if context.reads_taps:
            frame = replace(frame, csi=None if means is None else ChannelEstimate(means))
            frame = replace(frame, csi=self._csi._learn(context, frame, rng))
        estimate = self.receiver._detect(context, frame)
        bits, flags = self._decide(estimate), estimate.cut_short
        return bits, None if flags is None else flags.reshape(frames, listeners * flags.shape[1])

    def _decide(self, estimate: Estimate) -> BitArray:
        with within(f"{type(self.receiver).__name__}.equalize(model)"):
            return self._bit_mapper.decide(estimate)
