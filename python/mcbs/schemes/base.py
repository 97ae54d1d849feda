"""What a link asks of a scheme."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array, real_number, require_shape
from mcbs._support.overrides import (
    OffersShortcuts,
    calling,
    is_built_in,
    overrides,
    shortcut,
    takes,
)
from mcbs.errors import InputError, shown, whole_number
from mcbs.schemes.block_map import BlockMap, matrix_block_map
from mcbs.schemes.front_end import ChannelShape, FrontEnd, refuse_overlap_add
from mcbs.schemes.layout import FrameLayout
from mcbs.schemes.linear import LinearWaveform
from mcbs.signals.channel_estimate import ChannelEstimate, all_axes
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel

#: From the symbols, the taps, the noise variance and a key, to what the front end would leave.
Sampler: TypeAlias = Callable[[ComplexArray, ComplexArray, float, bytes], ToneModel]

_TRANSCEIVER = "transmit", "modulate", "tone_model", "front_end"


class _Default:
    """A default that only instances have, so that subclasses are free to make a field of it."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            raise AttributeError("only a scheme's instances have this")
        return self._value


class Scheme(OffersShortcuts, ABC):
    """The base class of all waveforms.

    For one of your own, give two sizes and write :meth:`modulate`.
    The methods are called from several threads at once.

    Attributes:
        frame_symbols: One user's symbols in a frame.
        frame_chips: The chips in a frame, with their guards and without the gap.
        users, tx: The users and the transmit antennas; by default 1.
        frame_gap: Idle chips between frames; by default 0.
        symbol_energy: The mean energy of a symbol that counts towards Eb. By default all that is
            sent counts; state less to leave a prefix uncharged.

    >>> class Direct(mcbs.Scheme):
    ...     frame_symbols = frame_chips = 4
    ...     def modulate(self, symbols): return symbols
    >>> Direct().transmit(np.ones((3, 1, 4))).shape
    (3, 1, 4)
    """

    if TYPE_CHECKING:
        users: int
        tx: int
        frame_gap: int

        @property
        def frame_symbols(self) -> int: ...
        @property
        def frame_chips(self) -> int: ...
        @property
        def symbol_energy(self) -> float | None: ...

    else:
        users, tx, frame_gap, symbol_energy = map(_Default, (1, 1, 0, None))

    @abstractmethod
    def modulate(self, symbols: ComplexArray) -> ComplexArray:
        """(frames, users, frame_symbols) -> (frames, tx, frame_chips)"""

    def front_end(
        self, received: ComplexArray, taps: ComplexArray, noise_variance: ArrayLike
    ) -> ToneModel:
        """From the arguments of :meth:`tone_model`, already checked, to the tone model.

        By default this is the FFT of the frame with its echo, for the matrix of :meth:`modulate`.
        """
        frame = self._frame(received, taps, noise_variance, None)
        _, users, _, rx, _, count = frame.channel().taps.shape
        model, *others = (
            self.linear_waveform().front_end(ChannelShape(rx, count, users > 1)).models(frame)
        )
        if others:
            raise InputError(
                f"with several antennas or channels, each frame of {type(self).__name__} has a Θ "
                "of its own; pass one frame at a time, or use link.receive(...)"
            )
        return model

    def transmit(
        self,
        symbols: ArrayLike,
        *,
        scrambling_code: ArrayLike | None = None,
        pilot_symbols: ArrayLike | None = None,
    ) -> ComplexArray:
        """:meth:`modulate`, checked: (frames, users, frame_symbols) -> (frames, tx, frame_chips).

        ``scrambling_code`` and ``pilot_symbols`` are one row for all frames, or a row for each. By
        default every frame uses one built-in QPSK sequence of each.
        """
        codes = {"scrambling_code": scrambling_code, "pilot_symbols": pilot_symbols}
        return self._chips_from("modulate", self._checked_symbols(symbols), codes)

    def tone_model(
        self,
        received: ArrayLike,
        taps: ArrayLike,
        *,
        noise_variance: ArrayLike,
        scrambling_code: ArrayLike | None = None,
        overlap_add: bool = False,
    ) -> ToneModel:
        """:meth:`front_end`, checked: remove the guard, despread, FFT, and combine the antennas.

        ``received`` is (frames, rx, frame_chips), and runs on with the echo for a scheme that has
        no front end of its own. ``taps`` is (frames, rx, tx, taps) or, where it differs between
        users or in time, (frames, users or 1, codewords or 1, rx, tx, taps). In the model each
        user's blocks lie together, in the order in which they were sent. ``overlap_add`` folds zero
        padding onto its block, which leaves ``block`` tones.
        """
        frame = self._frame(received, taps, noise_variance, scrambling_code)
        options = {"scrambling_code": scrambling_code, "overlap_add": overlap_add or None}
        return self._model_from("front_end", frame.chips, frame.taps, noise_variance, options)

    @property
    def bandwidth_efficiency(self) -> float:
        """All users' symbols for each chip of air time."""
        return self.users * self.frame_symbols / (self.frame_chips + self.frame_gap)

    def symbol_rate(self, chip_rate: float) -> float:
        """One user's symbols a second, at ``chip_rate`` chips a second."""
        rate = real_number("chip_rate", chip_rate, low=1)
        return rate * self.bandwidth_efficiency / self.users

    # A link calls the methods below.

    def frame_layout(self) -> FrameLayout | None:
        """None leaves it to the link to find out by probing."""
        return None

    @shortcut("tone_model", "front_end")
    def front_end_for(
        self, channel: ChannelShape, layout: FrameLayout, overlap_add: bool
    ) -> FrontEnd:
        """The front end with its set-up done once, and without the checks of each call."""
        if not overrides(self, "tone_model", "front_end"):
            refuse_overlap_add(self, overlap_add)
            return self.linear_waveform().front_end(channel)

        def models(frame: ReceivedFrame) -> list[ToneModel]:
            code = frame.scrambling_code if layout.scrambled and layout.fresh_codes else None
            options = {"scrambling_code": code, "overlap_add": overlap_add or None}
            chips, noise = frame.padded(0, layout.silence), frame.noise()[()]
            return [self._model_from("tone_model", chips, frame.taps, noise, options)]

        silence = np.zeros((1, channel.rx, layout.air_chips), np.complex128)
        taps = np.ones((1, 1, 1, channel.rx, self.tx, channel.taps), np.complex128)
        code = layout.scrambling(None, silence)
        (model,) = models(
            ReceivedFrame(
                chips=silence,
                length=layout.chips,
                scrambling_code=code,
                csi=ChannelEstimate(taps),
                noise_variance=1.0,
            )
        )
        return FrontEnd(models, model.precoder, model.memory)

    @shortcut(*_TRANSCEIVER)
    def tone_model_sampler(self, overlap_add: bool) -> Sampler | None:
        """A way to draw the tone model without the chips, for a channel that stands still."""
        return None

    @shortcut(*_TRANSCEIVER)
    def without_ofdm(self) -> "Scheme | None":
        """A twin that sends and receives its tones themselves, through :meth:`pass_tones`."""
        return None

    @shortcut("transmit", "modulate")
    def block_map(self, taps: int) -> BlockMap:
        """For the receivers of a moving channel with this many taps. By default it is probed."""
        layout, name = self.frame_layout(), type(self).__name__
        if layout and (layout.scrambled or layout.pilots):
            raise InputError(
                f"it finds the matrix of {name}'s own transmitter by probing, which a scrambling "
                "code or a pilot would spoil; switch those off"
            )
        columns = self.linear_waveform().columns[:, 0]
        columns = np.pad(columns, [(0, 0), (0, self.frame_chips - columns.shape[1])])
        silence = layout.guard if layout else taps - 1
        if mapping := matrix_block_map(columns, self.users, silence):
            return mapping
        raise InputError(
            f"it needs symbols whose waveforms are orthogonal and of equal energy, but for cyclic "
            f"prefixes, and those of {name} are not; use an equalizer of tones, such as BlockLinear"
        )

    def pass_tones(self, sent: ComplexArray, means: Callable[[Any], ComplexArray]) -> ComplexArray:
        """That twin's channel. ``means`` gives the taps' mean over spans of the frame's chips."""
        raise NotImplementedError

    def linear_waveform(self) -> LinearWaveform:
        shape = self.users, self.frame_symbols, self.tx, self.frame_chips
        return LinearWaveform(type(self).__name__, self.transmit_downlink, shape)

    def check_uplink(self) -> None:
        """Refuse if the users cannot each have a channel of their own."""

    def transmit_downlink(self, symbols: ComplexArray, **codes: ArrayLike | None) -> ComplexArray:
        """:meth:`transmit`, which is checked too if it is a user's."""
        return self._chips_from("transmit", symbols, codes)

    def transmit_uplink(self, symbols: ComplexArray, code: ComplexArray | None) -> ComplexArray:
        """What each user sends on its own: (frames, users, tx, frame_chips)."""
        frames, users, length = symbols.shape
        rows = np.zeros((frames, users, users, length), symbols.dtype)
        rows[:, range(users), range(users)] = symbols
        each = None if code is None else code.repeat(users, axis=0)
        chips = self.transmit_downlink(rows.reshape(-1, users, length), scrambling_code=each)
        return chips.reshape(frames, users, self.tx, self.frame_chips)

    def transmit_precoded(
        self, symbols: ComplexArray, code: ComplexArray | None, csi: ChannelEstimate
    ) -> tuple[ComplexArray, ComplexArray]:
        """The chips of a base station that precodes, and a received frame's ``precoding``."""
        raise InputError(f"taps is given, but this {type(self).__name__} sends without; drop it")

    def _checked_symbols(self, symbols: ArrayLike) -> ComplexArray:
        s = complex_array("symbols", symbols)
        require_shape("symbols", s, frames=None, users=self.users, symbols=self.frame_symbols)
        return s

    def _options(self, method: str, options: dict[str, Any]) -> dict[str, Any]:
        """Only those that are set are passed, so a user's method need not take them."""
        given = {key: value for key, value in options.items() if value is not None}
        if not is_built_in(type(self)):
            for key in given:
                if not takes(getattr(self, method), key):
                    name = f"{type(self).__name__}.{method}"
                    raise InputError(f"{key} is given, but {name} does not take it; leave it out")
        return given

    def _chips_from(
        self, method: str, symbols: ComplexArray, codes: dict[str, Any]
    ) -> ComplexArray:
        given = self._options(method, codes)
        if not overrides(self, method):
            return cast(ComplexArray, getattr(self, method)(symbols, **given))
        with calling(self, f"{method}(symbols)"):
            sent = getattr(self, method)(symbols.copy(), **given)
            chips = complex_array("chips", sent, dtype=symbols.dtype)
            require_shape("chips", chips, frames=len(symbols), tx=self.tx, chips=self.frame_chips)
        return chips

    def _model_from(
        self,
        method: str,
        received: ComplexArray,
        taps: ComplexArray,
        noise: ArrayLike,
        options: dict[str, Any],
    ) -> ToneModel:
        given, function = self._options(method, options), getattr(self, method)
        if not overrides(self, method):
            return cast(ToneModel, function(received, taps, noise_variance=noise, **given))
        with calling(self, f"{method}(received, taps, noise_variance)"):
            if method == "front_end":
                model = function(received, taps, noise, **given)
            else:
                model = function(received, taps, noise_variance=noise, **given)
            if not isinstance(model, ToneModel):
                raise InputError(f"it gave {shown(model)}, and must give an mcbs.ToneModel")
            (frames, blocks, _), wanted = model.y.shape, self.users * self.frame_symbols
            if frames != len(received) or blocks * model.precoder.block != wanted:
                raise InputError(
                    f"its model has {frames} frames with {blocks} blocks of {model.precoder.block} "
                    f"symbols; it must have {len(received)} frames with {wanted} symbols in all, "
                    "so combine the receive antennas into one"
                )
        return model

    def _frame(
        self, received: ArrayLike, taps: ArrayLike, noise: ArrayLike, code: ArrayLike | None
    ) -> ReceivedFrame:
        layout, v = self.frame_layout(), complex_array("received", received)
        require_shape("received", v, frames=None, rx=None, chips=layout.chips if layout else None)
        rx = whole_number("the rx axis of received", v.shape[1], 1, limits.ANTENNAS)
        users = 1 if layout and layout.shared_blocks else self.users
        h, codewords = complex_array("taps", taps, dtype=v.dtype), layout.codewords if layout else 1
        return ReceivedFrame(
            chips=v,
            length=self.frame_chips,
            scrambling_code=layout.scrambling(code, v) if layout else v[:, 0, :0],
            csi=ChannelEstimate(
                all_axes("taps", h, users, codewords, frames=len(v), rx=rx, tx=self.tx)
            ),
            noise_variance=noise,
        )
