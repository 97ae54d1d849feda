"""What a link asks of an impairment, and what it tells one that asks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from mcbs._support.arrays import ComplexArray
from mcbs._support.overrides import OffersShortcuts, shortcut
from mcbs._support.randomness import Rng
from mcbs.errors import InputError
from mcbs.impairments.linearisation import Linearised, linearised


@dataclass(frozen=True, kw_only=True, eq=False)
class ImpairmentContext:
    """The link in which an impairment works. The link builds it.

    Attributes:
        samples_per_chip: Of the signal that it is given.
        start: The place in that signal of the frame's first sample. At the receiver the frame may
            have its neighbours or its echo on either side.
        at_receiver: Whether it is one of the ``rx_impairments``.

    >>> class Leakage(mcbs.Impairment):
    ...     def apply(self, chips, *, rng=None): return chips + 0.1
    ...     def apply_in_link(self, chips, context, *, rng=None):
    ...         return mcbs.ImpairedSignal(chips=chips + 0.1 * context.mean_power**0.5)
    >>> link = mcbs.Link(scheme="sc_fde", channel="awgn", receiver="per_tone")
    >>> mcbs.simulate(link.replace(tx_impairments=[Leakage()]), 2, rng=1)["PerTone"].ber.round(2)
    array([0.04])
    """

    samples_per_chip: int = 1
    start: int = 0
    at_receiver: bool = False
    #: By name, what gives each of the properties. It gives None for what the link does not know.
    sources: dict[str, Callable[..., Any]] = field(repr=False)

    @classmethod
    def of_signal(cls, chips: ComplexArray) -> "ImpairmentContext":
        """Without a link, where the signal has to stand for the waveform."""
        power = float(np.mean(chips.real**2 + chips.imag**2, dtype=np.float64))
        sources: dict[str, Callable[..., Any]] = {
            "mean_power": lambda: power,
            "chip_rate": lambda: None,
            "linearised": lambda transform: linearised(transform, chips, lambda x: x, power),
        }
        return cls(sources=sources)

    def linearised(self, transform: Callable[[ComplexArray], None]) -> Linearised:
        """Of a transmitter's nonlinearity, measured once on the waveform that reaches it."""
        return cast(Linearised, self.sources["linearised"](transform))

    @property
    def mean_power(self) -> float:
        """That of the scheme's chips on one antenna, over all data and without zero padding."""
        return float(self.sources["mean_power"]())

    @property
    def chip_rate(self) -> float:
        """Chips a second."""
        return float(self._known("chip_rate", "give the channel one"))

    @property
    def noise_variance(self) -> float:
        """N0."""
        return float(self._known("noise_variance", "pass it to link.receive as one number"))

    @property
    def taps(self) -> ComplexArray:
        """Each frame's channel, as its mean over the frame: (frames, rx, tx, taps)."""
        return cast(ComplexArray, self._known("taps", "pass them to link.receive"))

    def _known(self, name: str, fix: str) -> Any:
        if (value := self.sources[name]()) is None:
            raise InputError(f"it needs the link's {name}, which is not known here; {fix}")
        return value


@dataclass(frozen=True, kw_only=True, eq=False)
class ImpairedSignal:
    """An impairment's output, with what the receiver is told of it.

    Attributes:
        chips: The output, in the shape of the input.
        gain: The output is taken to be this times the input, plus distortion. It broadcasts to the
            chips, and the receiver's taps are multiplied by it.
        distortion: The variance of the rest, likewise. It counts as noise.
        rotation: A further gain of modulus 1 that all antennas share: (frames, 1, samples). A
            receiver that knows the channel turns each block back by its mean.

    >>> class Loss(mcbs.Impairment):
    ...     def apply(self, chips, *, rng=None): return chips / 2
    ...     def apply_in_link(self, chips, context, *, rng=None):
    ...         return mcbs.ImpairedSignal(chips=chips / 2, gain=0.5)
    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone", modulation="16qam")
    >>> mcbs.simulate(link.replace(rx_impairments=[Loss()]), 6, rng=1)["PerTone"].ber.round(2)
    array([0.03])
    """

    chips: ArrayLike
    gain: ArrayLike = 1.0
    distortion: ArrayLike = 0.0
    rotation: ArrayLike | None = None


class Impairment(OffersShortcuts):
    """The base class of radio impairments. For one of your own, write :meth:`apply`.

    No impairment changes N0 for a given Eb/N0. The methods are called from several threads at once.

    >>> class Loss(mcbs.Impairment):
    ...     def apply(self, chips, *, rng=None): return chips / 2
    >>> Loss().apply(4.0)
    2.0
    """

    def apply(self, chips: ComplexArray, *, rng: Rng = None) -> ComplexArray:
        """(..., chips) -> the same. A link passes whole frames: (frames, antennas, samples).

        A simulation passes a ``numpy.random.Generator``, which must be the only randomness used.
        """
        raise InputError(f"{type(self).__name__} has no apply; write it, or apply_in_link")

    @shortcut("apply")
    def check_context(self, context: ImpairmentContext) -> None:
        """Refuse a link in which :meth:`apply_in_link` cannot work, before any frame is run."""

    @shortcut("apply")
    def apply_in_link(
        self, chips: ComplexArray, context: ImpairmentContext, *, rng: Rng = None
    ) -> ImpairedSignal:
        """Write this to use the link's ``context``, or to tell the receiver what was done.

        By default it is :meth:`apply`, and the receiver is told nothing.
        """
        return ImpairedSignal(chips=self.apply(chips, rng=rng))
