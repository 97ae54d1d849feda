"""One link, from bits to bits."""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pydantic import BeforeValidator

from mcbs import csi, dsp, limits, receivers
from mcbs.arrays import BitArray, ComplexArray, bit_array, complex_array, require_shape
from mcbs.arrival import Arrival, Knowledge
from mcbs.bound import MatchedFilterBound
from mcbs.csi import Csi
from mcbs.csi.estimators import training_symbols
from mcbs.errors import GuardWarning, InputError, callers_level, shown, whole_number, within
from mcbs.part import from_table
from mcbs.propagation import mean_over
from mcbs.randomness import Rng, generator
from mcbs.receivers import Receiver
from mcbs.schemes import ToneScheme
from mcbs.setting import Setting
from mcbs.transmission import Transmission


def _checked_user(value: object) -> object:
    if value != "all" and (type(value) is not int or value < 0):
        raise InputError(f"user = {shown(value)} must be 'all', or one user's index from 0 up")
    return value


class Link(Transmission):
    """A scheme, a channel and a receiver.

    Each of the three is a part, the name of its kind, or a table as in a scenario file.

    Attributes:
        modulation: ``"qpsk"``, ``"bpsk"``, ``"8psk"``, ``"16qam"``, ``"64qam"`` or ``"256qam"``.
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
    csi: Annotated[Any, BeforeValidator(lambda value: csi.checked(value))] = "perfect"
    user: Annotated[Literal["all"] | int, BeforeValidator(_checked_user)] = "all"

    def _check(self) -> None:
        super()._check()
        scheme, receiver, setting = self.scheme, self.receiver, self._setting
        if self.user != "all":
            whole_number("user", self.user, 0, scheme.users - 1)
        samples = setting.rx * scheme.frame_chips
        whole_number("rx · chips in a frame", samples, 1, limits.FRAME_SAMPLES)
        whole_number("the channel's taps with max_offset", setting.taps, 1, limits.TAPS)
        receiver._check_setting(setting)
        if receiver._training() != "none" and self.csi != "perfect":
            raise InputError(
                f"csi = {shown(self.csi)} would change nothing, since this "
                f"{type(receiver).__name__} learns its weights without the taps; leave it out"
            )
        self._csi._check_setting(setting)
        name = "the numbers held for a frame, which fewer blocks, users or taps would lower,"
        whole_number(name, self._frame_samples, 1, 4 * limits.FRAME_SAMPLES)
        memory, key = setting.taps - 1, scheme._guard_key
        if memory > scheme._guard_chips and (
            scheme._relies_on_guard or receiver._relies_on_guard()
        ):
            offsets = f", max_offset = {self.max_offset} included" if self.max_offset else ""
            warnings.warn(
                f"the channel's memory of {memory} chips ({setting.taps} taps{offsets}) is longer "
                f"than {key} = {scheme._guard_chips}, so blocks and users interfere. That is "
                f"simulated; {key} = {memory} would avoid it",
                GuardWarning,
                stacklevel=callers_level(),
            )

    @cached_property
    def _csi(self) -> Csi:
        return from_table("csi", self.csi, Csi, csi.KINDS)

    @cached_property
    def _setting(self) -> Setting:
        propagation, uplink = self._propagation, self.direction == "uplink"
        estimated, blurred = bool(self._csi._training_codewords), self._csi._blurs(uplink)
        return Setting(
            scheme=self.scheme,
            modulation=self.modulation,
            rx=propagation.rx,
            taps=propagation.taps,
            paths=propagation.paths,
            uplink=uplink,
            by_user=uplink or estimated,
            by_codeword=blurred or (self.channel._moves() and not estimated),
            blurred=blurred,
        )

    @cached_property
    def _margins(self) -> tuple[int, int]:
        """The chips before and after a frame that a simulation needs, to be true at its edges."""
        (before, after), memory = self.receiver._reach(self._setting), self._setting.taps - 1
        guard = self.scheme._guard_chips
        return before + memory if before or memory > guard else 0, max(0, after - guard)

    @cached_property
    def _frame_samples(self) -> int:
        """About the most complex numbers that one step of a simulation holds for a frame."""
        scheme, setting, propagation = self.scheme, self._setting, self._propagation
        chips, senders = (
            scheme.frame_chips + sum(self._margins),
            (propagation.users or 1) * scheme.tx,
        )
        taps = senders * setting.rx * setting.taps * propagation.instants(chips)
        return max(max(setting.rx, senders) * chips + taps, self.receiver._frame_samples(setting))

    @cached_property
    def _worst_frame(self) -> tuple[float, float]:
        """The shares of a frame's counted bits and packets that one mishap can cost."""
        if self.channel._fades() or self.csi != "perfect" or self.max_offset:
            return 0.5, 1.0
        # Without fading, blocks fail one at a time. Without multipath too, so do symbols.
        packets = self.scheme.users if self.user == "all" else 1
        share = self.receiver._lone_errors(self._setting) / self.scheme.frame_symbols
        return 0.5 * min(share / packets, 1.0), 1 / packets

    @property
    def _training_symbols(self) -> int:
        return self._csi._training_codewords * self.scheme.frame_symbols // self.scheme._codewords

    @property
    def packet_bits(self) -> int:
        """One user's bits in a frame."""
        return (self.scheme.frame_symbols - self._training_symbols) * self._bits_per_symbol

    def _energy_per_bit(self, overhead: bool) -> float:
        data_share = 1 - overhead * self._training_symbols / self.scheme.frame_symbols
        return super()._energy_per_bit(overhead) / data_share

    def matched_filter_bound(self) -> MatchedFilterBound:
        """The bound that no receiver on this link can beat."""
        return MatchedFilterBound(**{key: getattr(self, key) for key in Transmission.model_fields})

    def transmit(
        self,
        bits: ArrayLike,
        *,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
        dtype: DTypeLike = np.complex128,
    ) -> ComplexArray:
        """Bits to chips: (frames, users, packet_bits) -> (frames, tx, frame_chips).

        An uplink keeps its users apart: (frames, users, tx, frame_chips).
        """
        symbols = self._symbols("bits", bits, dtype)
        if self.direction == "uplink" and pilot_symbols is None:
            return self.scheme._transmit_apart(symbols, scrambling_code)
        return self.scheme.transmit(
            symbols, scrambling_code=scrambling_code, pilot_symbols=pilot_symbols
        )

    def _symbols(self, name: str, bits: ArrayLike, dtype: DTypeLike) -> ComplexArray:
        bits = bit_array(name, bits, "...")
        require_shape(name, bits, frames=None, users=self.scheme.users, bits=self.packet_bits)
        symbols = dsp.modulate(bits, self.modulation, dtype=dtype)
        if not self._training_symbols:
            return symbols
        known = np.tile(training_symbols(self.scheme), (*symbols.shape[:2], 1))
        return np.concatenate([known, symbols], axis=-1, dtype=symbols.dtype)

    def draw_taps(self, frames: int, *, rng: Rng = None) -> ComplexArray:
        """The channel for some frames: (frames, [users,] [instants,] rx, tx, taps).

        An uplink has the axis of users, with their offsets as leading zeros. A moving channel has
        that of instants, as from ``channel.draw_moving``.
        """
        count, chips = whole_number("frames", frames, 0, limits.ANY), self.scheme.frame_chips
        taps = self._propagation.draw(count, chips, generator(rng), np.complex128)
        return self._propagation.for_users(taps)

    def propagate(self, chips: ArrayLike, taps: ArrayLike) -> ComplexArray:
        """What arrives, before noise, of :meth:`transmit`'s chips: (frames, rx, chips)."""
        x, users = complex_array("chips", chips), self._propagation.users
        senders = {"users": users} if users else {}
        require_shape("chips", x, frames=None, **senders, tx=self.scheme.tx, chips=None)
        whole_number("the length of the last axis of chips", x.shape[-1], 1, limits.ANY)
        return self._propagation.apply(x, self._propagation.from_users(taps, x, None), None)

    def receive(
        self,
        received: ArrayLike,
        taps: ArrayLike | None = None,
        *,
        noise_variance: ArrayLike | None = None,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
        sent_bits: ArrayLike | None = None,
        rng: Rng = None,
    ) -> BitArray:
        """Chips to every user's bits: (frames, rx, frame_chips) -> (frames, users, packet_bits).

        Args:
            received: For ``DSCDMA`` it may run on past the frame, with the last symbols' echoes.
            taps: The channel, shaped as from :meth:`draw_taps`. A link that learns it needs none.
            noise_variance: N0. A trained receiver needs none.
            scrambling_code, pilot_symbols: As given to :meth:`transmit`.
            sent_bits: For a receiver with ``training="full"``.
            rng: For the errors of a :class:`NoisyCSI`.
        """
        v, scheme, setting = complex_array("received", received), self.scheme, self._setting
        longer = not isinstance(scheme, ToneScheme) and v.shape[-1:] > (scheme.frame_chips,)
        require_shape(
            "received", v, frames=None, rx=None, chips=None if longer else scheme.frame_chips
        )
        rx = whole_number("the rx axis of received", v.shape[1], 1, limits.ANTENNAS)
        sent = None if sent_bits is None else self._symbols("sent_bits", sent_bits, v.dtype)
        if sent is not None and len(sent) != len(v):
            raise InputError(f"sent_bits has {len(sent)} frames; received has {len(v)}")
        arrival = Arrival(
            chips=v,
            scrambling=scheme._scrambling(scrambling_code, v),
            pilot=scheme._pilot(pilot_symbols, v),
            sent=sent,
            noise_variance=noise_variance,
        )
        h = None if taps is None else self._propagation.from_users(taps, v, rx)
        setting = replace(setting, rx=rx)
        if h is not None and self.receiver._training() == "none" and not self._training_symbols:
            # The caller's taps may be of another kind of channel than the link's.
            setting = setting.for_taps(h)
        if not isinstance(scheme, ToneScheme) or self.receiver._training() != "none":
            self.receiver._check_setting(setting)
        return self._receive(setting, arrival, h, rng)[0]

    def _receive(
        self, setting: Setting, arrival: Arrival, taps: ComplexArray | None, rng: Rng
    ) -> tuple[BitArray, NDArray[np.bool_] | None]:
        """The bits, and the blocks on which a search was cut short."""
        scheme, receiver = self.scheme, self.receiver
        if receiver._training() == "none":
            if taps is not None:
                spans = (arrival.lead + scheme._spans) / arrival.chips.shape[-1]
                arrival = replace(arrival, knowledge=Knowledge(mean_over(taps, spans)))
            arrival = replace(arrival, knowledge=self._csi._learn(setting, arrival, rng))
        estimate = receiver._detect(setting, arrival)
        symbols = scheme._by_user(estimate.symbols)[..., self._training_symbols :]
        with within(f"{type(receiver).__name__}.equalize(model)"):
            return dsp.demodulate(symbols, self.modulation), estimate.cut_short
