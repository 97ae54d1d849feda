"""What a link asks of a receiver, and what it gets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import (
    RealArray,
    require_shape,
    trusted_values,
)
from mcbs._support.overrides import OffersShortcuts, calling, overrides, shortcut
from mcbs.dsp.constellations import Modulation, bits_per_symbol
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError, shown
from mcbs.receivers.context import ReceiverContext
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel

_EQUALIZING = "equalize", "equalize_models", "equalize_chips"


class Problem(NamedTuple):
    """What is known of a tone model before any arrives."""

    precoder: Precoder
    #: In a symbol.
    bits: int
    memory: int | None
    #: In a frame, over all users.
    blocks: int

    @classmethod
    def of(cls, model: ToneModel, modulation: Modulation) -> "Problem":
        return cls(model.precoder, bits_per_symbol(modulation), model.memory, model.y.shape[1])


@dataclass(frozen=True, kw_only=True)
class Requirements:
    """What a receiver needs of its link, and what it costs there."""

    #: Of the tone model that it equalizes; None for a receiver of chips.
    problem: Problem | None = None
    overlap_add: bool = False
    #: What it learns from, in place of knowing the channel: "none", "pilot" or "full".
    training: str = "none"
    reads_taps: bool = True
    relies_on_guard: bool = True
    #: Whether it can take the taps chip by chip, so that their motion is no interference to it.
    follows_the_channel: bool = False
    #: For such a receiver, the chips over which it still takes the taps' mean.
    averages_over: int = 0
    #: The chips that it reads before a block, and after.
    reach: tuple[int, int] = 0, 0
    #: The symbols that one mishap can cost where the channel does not fade.
    error_burst: int
    #: The numbers that it holds for a frame, where they far outnumber the chips.
    samples: int = 0
    #: For a frame, in vectorised multiplications. It keeps batches short.
    cost: float = 0.0


class Receiver(OffersShortcuts, ABC):
    """The base class of all receivers. For an equalizer of your own, write :meth:`equalize`.

    It is called from several threads at once.

    Attributes:
        takes_priors: Whether it can take turns with the decoder. From the second pass on,
            ``equalize`` then gets ``priors=``, the decoder's extrinsic LLRs as (frames, blocks,
            block · bits per symbol). A symbol's estimate must not use that symbol's own priors.

    >>> class Invert(mcbs.Receiver):
    ...     def equalize(self, model, *, modulation="qpsk"):
    ...         gain = model.gain if model.gain.ndim == 3 else model.gain[:, None]
    ...         return mcbs.Estimate(symbols=model.precoder.adjoint(model.y / gain), variance=1.0)
    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.Rayleigh(taps=4), receiver=Invert())
    >>> mcbs.simulate(link, ebn0_db=5, rng=1)["Invert"].ber.round(2)
    array([0.06])
    """

    takes_priors = False

    @abstractmethod
    def equalize(self, model: ToneModel, *, modulation: Modulation = "qpsk") -> Estimate:
        """Estimate the symbols of every block in the model."""

    def check_problem(self, problem: Problem) -> None:
        """Refuse what this receiver cannot work with."""

    @shortcut(*_EQUALIZING)
    def is_linear(self) -> bool:
        """Whether a block's estimate is a matrix times its ``y``, which the channel and N0 fix.

        ``method="conditional"`` then needs no noise.
        """
        return False

    @shortcut(*_EQUALIZING)
    def noise_equalizer(self) -> Callable[[ToneModel], Estimate] | None:
        """A linear receiver's :meth:`equalize`, with the variances of the noise alone."""
        return None

    @shortcut(*_EQUALIZING)
    def error_filters(self) -> tuple["Receiver", ...]:
        """Linear receivers whose output noise makes this one err, in each block on its own.

        Importance sampling steers the noise along them. Of several, the last errs most often.
        """
        return (self,) if self.is_linear() else ()

    def _work(self, problem: Problem) -> float:
        """A frame's cost, as in :class:`Requirements`."""
        return 0.0

    def _folds(self) -> bool:
        """Whether it wants the model after overlap-add."""
        return False

    # A link calls the methods below.

    def link_requirements(self, context: ReceiverContext) -> Requirements:
        """It refuses a link in which this receiver cannot work."""
        layout, front_end = context.layout, context.front_end(self._folds())
        theta, bits = front_end.precoder, bits_per_symbol(context.modulation)
        blocks = layout.mobiles * layout.users * layout.symbols // theta.block
        problem = Problem(theta, bits, None if context.noisy_csi else front_end.memory, blocks)
        self.check_problem(problem)
        each = 1 if context.one_channel else blocks
        return Requirements(
            problem=problem,
            overlap_add=self._folds(),
            error_burst=1 if context.taps == 1 and theta.orthonormal else theta.block,
            cost=front_end.cost + each * self._work(problem._replace(blocks=blocks // each)),
        )

    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        """The scheme's front end, then :meth:`equalize`."""
        models = list(context.front_end(self._folds()).models(frame))
        return self.equalize_models(models, context, frame.priors)

    def equalize_models(
        self, models: Sequence[ToneModel], context: ReceiverContext, priors: RealArray | None
    ) -> Estimate:
        """From one model, or one for each frame, to (frames, users, frame_symbols)."""
        layout = context.layout
        if priors is not None:
            priors = layout.to_blocks(priors.reshape(len(priors), layout.users, layout.symbols, -1))
        shares = [None] * len(models) if priors is None else np.split(priors, len(models))
        found = [
            self.checked_estimate(m, context.modulation, p)
            for m, p in zip(models, shares, strict=True)
        ]

        def variance() -> RealArray:
            with calling(self, "equalize(model)"):
                return layout.from_blocks(_joined([each.variance for each in found]))

        with trusted_values():
            symbols = layout.from_blocks(_joined([each.symbols for each in found]))
            estimate = Estimate(symbols=symbols, variance=variance)
        if flags := [each.cut_short for each in found if each.cut_short is not None]:
            estimate.cut_short = _joined(flags)
        return estimate

    def checked_estimate(
        self, model: ToneModel, modulation: Modulation, priors: RealArray | None = None
    ) -> Estimate:
        (frames, blocks, _), block = model.y.shape, model.precoder.block
        more = {} if priors is None else {"priors": priors.reshape(frames, blocks, -1)}
        with calling(self, "equalize(model)"):
            estimate = self.equalize(model, modulation=modulation, **more)
            require_estimate(estimate, frames=frames, blocks=blocks, block=block)
        return estimate


class ChipReceiver(Receiver):
    """The base class of receivers that work on the received samples themselves.

    For one of your own, write :meth:`equalize_chips`.

    >>> class Divide(mcbs.ChipReceiver):
    ...     def equalize_chips(self, frame, context):
    ...         chips = frame.chips[..., frame.start :][..., : context.scheme.frame_symbols]
    ...         gain = frame.taps[..., 0, 0].reshape(-1, 1, 1)
    ...         return mcbs.Estimate(symbols=chips / gain, variance=1.0)
    >>> link = mcbs.Link(scheme=mcbs.SCFDE(guard=0), channel="rayleigh", receiver=Divide())
    >>> mcbs.simulate(link, ebn0_db=10, rng=1)["Divide"].ber.round(2)
    array([0.02])
    """

    @abstractmethod
    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        """Estimate every user's symbols: (frames, users, frame_symbols).

        Under a base station that precodes, each mobile has a frame of its own, and may give its
        own symbols alone: (frames, 1, frame_symbols).
        """

    def check_link(self, context: ReceiverContext) -> None:
        """Raise ``InputError`` for a link in which this receiver cannot work."""

    def equalize(self, model: ToneModel, *, modulation: Modulation = "qpsk") -> Estimate:
        raise InputError(
            f"{type(self).__name__} works on the received chips, not on a ToneModel; "
            "put it in a Link and call link.receive(...)"
        )

    def link_requirements(self, context: ReceiverContext) -> Requirements:
        self.check_link(context)
        keys: dict[str, Any] = {
            "relies_on_guard": False,
            "reach": (0, context.taps - 1),
        } | self._needs(context)
        trained = keys.get("training", "none") != "none"
        alone = context.taps == 1 and not trained and not overrides(self, "equalize_chips")
        burst = 1 if alone else context.layout.symbols
        keys.setdefault("reads_taps", not trained)
        keys.setdefault("follows_the_channel", overrides(self, "equalize_chips"))
        return Requirements(error_burst=burst, **keys)

    def _needs(self, context: ReceiverContext) -> dict[str, Any]:
        """The fields of its :class:`Requirements` that are not those of any receiver of chips."""
        return {}


def require_estimate(estimate: object, **sizes: int | None) -> None:
    if not isinstance(estimate, Estimate):
        raise InputError(f"the result = {shown(estimate)} must be an mcbs.Estimate")
    require_shape("symbols", estimate.symbols, **sizes)


def _joined(pieces: list[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(pieces) if pieces[1:] else pieces[0]
