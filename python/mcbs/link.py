"""One link, from bits to bits."""

import warnings
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from pydantic import BeforeValidator

from mcbs import dsp, limits, receivers
from mcbs.arrays import BitArray, ComplexArray, bit_array, require_shape
from mcbs.bound import MatchedFilterBound
from mcbs.errors import GuardWarning, InputError, callers_level, shown, whole_number, within
from mcbs.part import from_table
from mcbs.receivers import Estimate, Receiver
from mcbs.receivers.base import Problem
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
        charge_overhead: Whether the energy sent in the guard counts towards Eb.
        csi: ``"perfect"``: the receiver knows the taps and the noise variance.
        direction: ``"downlink"``: one channel stands for every mobile's.
    """

    receiver: Annotated[
        Receiver,
        BeforeValidator(lambda value: from_table("receiver", value, Receiver, receivers.KINDS)),
    ]
    csi: Literal["perfect"] = "perfect"
    user: Annotated[Literal["all"] | int, BeforeValidator(_checked_user)] = "all"

    def _check(self) -> None:
        scheme, (rx, taps) = self.scheme, self._channel_shape
        if self.user != "all":
            whole_number("user", self.user, 0, scheme.users - 1)
        whole_number("rx · chips in a frame", rx * scheme.frame_chips, 1, limits.FRAME_SAMPLES)
        self.receiver._check_problem(self._problem)
        if taps - 1 > scheme.guard:
            warnings.warn(
                f"the channel's memory of {taps - 1} chips ({taps} taps) is longer than guard = "
                f"{scheme.guard}, so blocks and users interfere. That is simulated; "
                f"guard = {taps - 1} would avoid it",
                GuardWarning,
                stacklevel=callers_level(),
            )

    @cached_property
    def _problem(self) -> Problem:
        scheme, theta = self.scheme, self.scheme._theta
        blocks = scheme.users * scheme.frame_symbols // theta.block
        return Problem(theta, self._bits_per_symbol, scheme._memory(self._channel_shape[1]), blocks)

    @cached_property
    def _worst_frame(self) -> tuple[float, float]:
        """The shares of a frame's counted bits and packets that one mishap can cost."""
        if self.channel._fades():
            return 0.5, 1.0
        # Without fading, blocks fail one at a time. Without multipath too, so do symbols.
        theta, packets = self.scheme._theta, self.scheme.users if self.user == "all" else 1
        symbols = 1 if self._channel_shape[1] == 1 and theta.orthonormal else theta.block
        return 0.5 * symbols / self.scheme.frame_symbols / packets, 1 / packets

    @property
    def packet_bits(self) -> int:
        """One user's bits in a frame."""
        return self.scheme.frame_symbols * self._bits_per_symbol

    def matched_filter_bound(self) -> MatchedFilterBound:
        """The bound that no receiver on this link can beat."""
        return MatchedFilterBound(**{key: getattr(self, key) for key in Transmission.model_fields})

    def transmit(
        self,
        bits: ArrayLike,
        *,
        scrambling_code: ArrayLike | None = None,
        dtype: DTypeLike = np.complex128,
    ) -> ComplexArray:
        """Bits to chips: (frames, users, packet_bits) -> (frames, tx, frame_chips)."""
        bits = bit_array("bits", bits, "...")
        require_shape("bits", bits, frames=None, users=self.scheme.users, bits=self.packet_bits)
        symbols = dsp.modulate(bits, self.modulation, dtype=dtype)
        return self.scheme.transmit(symbols, scrambling_code=scrambling_code)

    def receive(
        self,
        received: ArrayLike,
        taps: ArrayLike,
        *,
        noise_variance: ArrayLike,
        scrambling_code: ArrayLike | None = None,
    ) -> BitArray:
        """Chips to every user's bits: (frames, rx, frame_chips) -> (frames, users, packet_bits).

        ``taps`` is the receiver's knowledge of the channel, (frames, rx, tx, taps).
        """
        return self._receive(received, taps, noise_variance, scrambling_code)[0]

    def _receive(
        self,
        received: ArrayLike,
        taps: ArrayLike,
        noise_variance: ArrayLike,
        scrambling_code: ArrayLike | None,
    ) -> tuple[BitArray, Estimate]:
        model = self.scheme.tone_model(
            received, taps, noise_variance=noise_variance, scrambling_code=scrambling_code
        )
        estimate = self.receiver.equalize(model, modulation=self.modulation)
        name = f"{type(self.receiver).__name__}.equalize(model)"
        if not isinstance(estimate, Estimate):
            raise InputError(f"{name} = {shown(estimate)} must be an mcbs.Estimate")
        frames, blocks, _ = model.y.shape
        with within(name):
            symbols, block = estimate.symbols, model.precoder.block
            require_shape("symbols", symbols, frames=frames, blocks=blocks, block=block)
            decided = dsp.demodulate(symbols, self.modulation)
        return decided.reshape(frames, self.scheme.users, self.packet_bits), estimate
