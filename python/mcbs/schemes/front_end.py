"""A scheme's front end, set up for the channels of one link."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel


class ChannelShape(NamedTuple):
    rx: int
    taps: int
    #: Whether the users' channels differ.
    by_user: bool


class FrontEnd(NamedTuple):
    #: One model for all the frames or, where Θ depends on the channel, one for each.
    models: Callable[[ReceivedFrame], Iterable[ToneModel]]
    #: What those models have in common.
    precoder: Precoder
    memory: int | None = None
    colours_noise: bool = False
    #: For a frame, in vectorised multiplications.
    cost: float = 0.0


def refuse_overlap_add(scheme: object, overlap_add: bool) -> None:
    if overlap_add:
        raise InputError(
            f"overlap_add = True needs zero-padded blocks, which this {type(scheme).__name__} does "
            "not send; leave it out, or use CIBS"
        )
