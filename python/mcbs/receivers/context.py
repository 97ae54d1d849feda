"""What a receiver is told of its link before any chip arrives."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray
from mcbs.dsp.constellations import Modulation
from mcbs.errors import InputError
from mcbs.schemes import DSCDMA, Scheme, ToneScheme
from mcbs.schemes.block_map import BlockMap
from mcbs.schemes.front_end import ChannelShape, FrontEnd
from mcbs.schemes.layout import FrameLayout
from mcbs.signals.moving_taps import nonzero_delays
from mcbs.signals.tap_statistics import TapStatistics

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, eq=False)
class ReceiverContext:
    """The link in which a receiver or a channel estimator works. The link builds it.

    Attributes:
        scheme, modulation: The link's.
        rx: Receive antennas.
        taps: The length of the channel, with the users' offsets.
        uplink: Whether each user has sent through a channel of its own.

    >>> class Fussy(mcbs.ChannelEstimator):
    ...     def check_link(self, context):
    ...         if context.taps > 1:
    ...             raise mcbs.InputError("Fussy needs a flat channel")
    ...     def estimate(self, frame, context, *, rng=None):
    ...         return np.ones((len(frame.chips), context.rx, 1, 1))
    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone", csi=Fussy())
    """

    scheme: Scheme
    modulation: Modulation
    rx: int
    taps: int
    uplink: bool
    layout: FrameLayout = field(repr=False)
    #: The delays at which there can be a tap.
    paths: NDArray[np.intp] = field(repr=False)
    #: Whether the receiver has any use for the taps.
    reads_taps: bool = field(default=True, repr=False)
    #: Whether its CSI differs between the users, and between the codewords.
    by_user: bool = field(repr=False)
    by_codeword: bool = field(repr=False)
    #: Whether that CSI has an error on each tone, and so is no short impulse response.
    noisy_csi: bool = field(repr=False)
    #: Copies share these, since probing a user's scheme takes a while.
    front_ends: dict[tuple[ChannelShape, bool], FrontEnd] = field(default_factory=dict, repr=False)
    designs: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    #: Gives what is known of the channel beforehand.
    statistics: Callable[[], TapStatistics] = field(repr=False)

    @property
    def memory(self) -> int:
        """The last delay at which there can be a tap."""
        return int(self.paths[-1])

    @property
    def one_channel(self) -> bool:
        return not (self.by_user or self.by_codeword)

    @property
    def channels(self) -> tuple[int, int]:
        """The users and the codewords that have CSI of their own."""
        layout = self.layout
        return layout.users if self.by_user else 1, layout.codewords if self.by_codeword else 1

    def for_taps(self, taps: ComplexArray) -> "ReceiverContext":
        paths = nonzero_delays(taps)
        return replace(
            self, taps=taps.shape[-1], paths=paths if len(paths) else np.zeros(1, np.intp)
        )

    def front_end(self, overlap_add: bool = False) -> FrontEnd:
        key = ChannelShape(self.rx, self.taps, self.uplink), overlap_add
        if key not in self.front_ends:
            self.front_ends[key] = self.scheme.front_end_for(key[0], self.layout, overlap_add)
        return self.front_ends[key]

    def block_map(self) -> BlockMap:
        """For a receiver that follows a moving channel, and so needs one channel for all chips."""
        if self.scheme.tx > 1 or self.layout.precoding:
            raise InputError(
                f"it is for one transmit antenna without precoding, and this "
                f"{type(self.scheme).__name__} has tx = {self.scheme.tx}; set tx = 1"
            )
        if self.uplink and self.layout.users > 1:
            raise InputError(
                "it needs one channel for all users, and direction = 'uplink' gives each its own; "
                "use the downlink, or one user"
            )
        return self.remembered(("block map", self.taps), lambda: self.scheme.block_map(self.taps))

    def remembered(self, key: Hashable, design: Callable[[], T]) -> T:
        """What holds for all of the link's frames is worked out once."""
        if key not in self.designs:
            self.designs[key] = design()
        return cast(T, self.designs[key])

    def tone_despreader(self, needed_by: str) -> ToneScheme:
        """The scheme, if it offers each code's tones."""
        if self.layout.despreading != "tones":
            raise InputError(
                f"{needed_by} works on each code's tones, and {type(self.scheme).__name__} has no "
                "tones of that kind; use CIBS, MCBS, OFDM or SCFDE. DSCDMA learns with "
                "Rake(combiner='trained') or a trained ChipEqualizer, and OTFS and OTSM with "
                "csi = 'embedded_pilot'"
            )
        return cast(ToneScheme, self.scheme)

    def finger_despreader(self, receiver: object) -> DSCDMA:
        """The scheme, if it offers each code's despread chips at any delay."""
        if self.layout.despreading != "fingers":
            raise InputError(
                f"receiver = {type(receiver).__name__} is for DSCDMA; "
                f"{type(self.scheme).__name__} goes with PerTone, BlockLinear, BlockDFE, "
                "MaximumLikelihood, ExpectationPropagation and, if it has a pilot, LeastSquares "
                "and RLS; or, on a fast channel, with BandedLinear and BandedEP"
            )
        return cast(DSCDMA, self.scheme)
