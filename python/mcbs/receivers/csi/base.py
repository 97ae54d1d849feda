"""What a link asks of the part that gives its receiver the channel."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from numpy.typing import ArrayLike

from mcbs._support.arrays import ComplexArray
from mcbs._support.randomness import Rng
from mcbs.receivers.context import ReceiverContext
from mcbs.schemes import Scheme
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame


class CsiModel(NamedTuple):
    """What is known of an estimator's CSI before any frame is sent."""

    #: Whether it is worked out from the chips. If not, it is the true channel, perhaps with errors.
    estimated: bool = True
    #: Whether each tone has an error of its own.
    noisy: bool = False
    #: Whether an estimate is known to follow the channel through the frame.
    tracks: bool = False
    #: Of the base station's CSI, in seconds.
    age: float = 0.0


class ChannelEstimator(ABC):
    """The base class of channel estimators, which a link takes as its ``csi``.

    For one of your own, write :meth:`estimate`. It is called from several threads at once.

    >>> class AssumeOnes(mcbs.ChannelEstimator):
    ...     def estimate(self, frame, context, *, rng=None):
    ...         return np.ones((len(frame.chips), context.rx, 1, 1))
    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone", csi=AssumeOnes())
    >>> mcbs.simulate(link, ebn0_db=4, rng=1)["PerTone"].ber.round(2)
    array([0.01])
    """

    @abstractmethod
    def estimate(
        self, frame: ReceivedFrame, context: ReceiverContext, *, rng: Rng = None
    ) -> ArrayLike | ChannelEstimate:
        """The taps that the receiver is to use, in either shape of ``frame.taps``.

        An estimator that follows a moving channel gives the shape of ``frame.taps_by_chip()``.
        ``frame.taps`` is here the true channel, for models of an error.
        """

    def training_symbols(self, scheme: Scheme) -> ArrayLike:
        """Known symbols that start each user's frame in place of data. By default none."""
        return ()

    def check_link(self, context: ReceiverContext) -> None:  # noqa: B027 - most take any
        """Raise ``InputError`` for a link in which this estimator cannot work."""

    def csi_model(self, uplink: bool) -> CsiModel:
        return CsiModel()

    def at_base_station(
        self, taps: ComplexArray, noise: float, codewords: int, key: bytes
    ) -> ChannelEstimate:
        """What a base station that precodes believes."""
        return ChannelEstimate(taps)
