"""A link's impairments, at the antennas of each radio."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from mcbs._support.arrays import ComplexArray
from mcbs._support.randomness import Rng, generator
from mcbs.impairments import Impairment, ImpairmentContext
from mcbs.impairments.cascade import NOTHING, Declared, impaired
from mcbs.signals.moving_taps import mean_over
from mcbs.signals.received_frame import ReceivedFrame


@dataclass(frozen=True)
class Radios:
    """Taps are (frames, users or 1, instants or 1, rx, tx, taps), and None where not known."""

    tx: tuple[Impairment, ...]
    rx: tuple[Impairment, ...]
    uplink: bool
    chip_rate: float | None
    mean_power: Callable[[], float]

    def __bool__(self) -> bool:
        return bool(self.tx or self.rx)

    def sent(
        self, chips: ComplexArray, taps: ComplexArray | None, noise: ArrayLike | None, rng: Rng
    ) -> tuple[ComplexArray, Declared]:
        """In an uplink each user has a radio of its own, and so a frame."""
        if not self.tx:
            return chips, NOTHING

        def channels(h: ComplexArray) -> ComplexArray:
            frames, users, rx, *rest = h.shape
            return h.reshape(
                (frames * users, rx, *rest) if self.uplink else (frames, users * rx, *rest)
            )

        context, each = (
            self._context(taps, channels, noise, 0),
            chips.reshape(-1, *chips.shape[-2:]),
        )
        each, declared = impaired(self.tx, each, context, generator(rng))
        return each.reshape(chips.shape), declared

    def received(
        self, frame: ReceivedFrame, taps: ComplexArray | None, rng: Rng
    ) -> tuple[ReceivedFrame, Declared]:
        """Each mobile has a frame of its own. In an uplink all users' antennas count as ``tx``."""
        if not self.rx:
            return frame, NOTHING

        def channels(h: ComplexArray) -> ComplexArray:
            frames, users, rx, tx, count = h.shape
            return h.swapaxes(1, 2).reshape(frames, rx, users * tx, count)

        context = self._context(taps, channels, frame.noise_variance, frame.start)
        chips, declared = impaired(self.rx, frame.chips, context, generator(rng))
        return replace(frame, chips=chips), declared

    def _context(
        self,
        taps: ComplexArray | None,
        arranged: Callable[[ComplexArray], ComplexArray],
        noise: ArrayLike | None,
        start: int,
    ) -> ImpairmentContext:
        def mean_taps() -> ComplexArray | None:
            if taps is None:
                return None
            return arranged(mean_over(taps, np.array([[0.0], [1.0]]))[:, :, 0]).copy()

        sources: dict[str, Callable[[], Any]] = {
            "mean_power": self.mean_power,
            "chip_rate": lambda: self.chip_rate,
            "noise_variance": lambda: noise if np.ndim(cast(ArrayLike, noise)) == 0 else None,
            "taps": mean_taps,
        }
        return ImpairmentContext(start=start, sources=sources)
