"""A link's impairments, at the antennas of each radio."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from mcbs._support.arrays import ComplexArray
from mcbs._support.randomness import Rng, generator
from mcbs.dsp.pulse import RootRaisedCosine
from mcbs.errors import within
from mcbs.impairments import Impairment, ImpairmentContext
from mcbs.impairments.cascade import NOTHING, Declared, impaired
from mcbs.impairments.linearisation import Linearised, linearised
from mcbs.signals.moving_taps import mean_over
from mcbs.signals.received_frame import ReceivedFrame


@dataclass(frozen=True, kw_only=True)
class Radios:
    """Taps are (frames, users or 1, instants or 1, rx, tx, taps), and None where not known."""

    tx: tuple[Impairment, ...]
    rx: tuple[Impairment, ...]
    pulse: RootRaisedCosine | None
    uplink: bool
    chip_rate: float | None
    mean_power: Callable[[], float]
    #: Always the same random frames: (frames, antennas, chips).
    trial: Callable[[], ComplexArray]
    _linearised: dict[int, Linearised] = field(default_factory=dict, init=False)

    def __bool__(self) -> bool:
        return bool(self.tx or self.rx or self.pulse)

    def check(self) -> None:
        for side, listed in ("tx", self.tx), ("rx", self.rx):
            for index, one in enumerate(listed):
                with within(f"{side}_impairments.{index}, {type(one).__name__}"):
                    one.check_context(self._context(index, at_receiver=side == "rx"))

    def on_air(self, chips: ComplexArray, before: int | None = None) -> ComplexArray:
        """The samples that leave the antennas, or that reach the impairment of this index."""
        return impaired(self.tx[:before], self._shaped(chips), self._context, generator(0))[0]

    def _shaped(self, chips: ComplexArray) -> ComplexArray:
        """At the chips' own power, and with the pulses that reach in from neighbouring frames."""
        if not self.pulse:
            return chips
        span, length = self.pulse.span, chips.shape[-1]
        # A frame stands for its own neighbours.
        longer = chips.take(np.arange(-span, length + span), axis=-1, mode="wrap")
        return self.pulse.shaped(longer, span // 2, length + span, self.pulse.oversampling**0.5)

    def _matched(self, samples: ComplexArray) -> ComplexArray:
        if not self.pulse:
            return samples
        count = samples.shape[-1] // self.pulse.oversampling - self.pulse.span
        return self.pulse.matched(samples, self._first_sample, count, self.pulse.oversampling**-0.5)

    @property
    def _first_sample(self) -> int:
        return self.pulse.span * self.pulse.oversampling // 2 if self.pulse else 0

    def sent(
        self, chips: ComplexArray, taps: ComplexArray | None, noise: ArrayLike | None, rng: Rng
    ) -> tuple[ComplexArray, Declared]:
        """In an uplink each user has a radio of its own, and so a frame."""
        if not (self.tx or self.pulse):
            return chips, NOTHING

        def channels(h: ComplexArray) -> ComplexArray:
            frames, users, rx, *rest = h.shape
            return h.reshape(
                (frames * users, rx, *rest) if self.uplink else (frames, users * rx, *rest)
            )

        context = partial(self._context, taps=partial(_mean_taps, taps, channels), noise=noise)
        each = self._shaped(chips.reshape(-1, *chips.shape[-2:]))
        each, declared = impaired(self.tx, each, context, generator(rng))
        if self.pulse:
            first, step = self._first_sample, self.pulse.oversampling
            each, declared = self._matched(each), declared.at(slice(first, -first, step))
            ripple = self.pulse.interference * self.mean_power()
            declared = declared._replace(distortion=declared.distortion + ripple)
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

        known = partial(_mean_taps, taps, channels)
        context = partial(
            self._context,
            taps=known,
            noise=frame.noise_variance,
            start=frame.start,
            at_receiver=True,
        )
        chips, declared = impaired(self.rx, frame.chips, context, generator(rng))
        return replace(frame, chips=chips), declared

    def _context(
        self,
        index: int,
        taps: Callable[[], ComplexArray | None] = lambda: None,
        noise: ArrayLike | None = None,
        start: int = 0,
        at_receiver: bool = False,
    ) -> ImpairmentContext:
        def measured(transform: Callable[[ComplexArray], None]) -> Linearised:
            if index not in self._linearised:
                signal, power = self.on_air(self.trial(), index), self.mean_power()
                self._linearised[index] = linearised(transform, signal, self._matched, power)
            return self._linearised[index]

        sources: dict[str, Callable[..., Any]] = {
            "mean_power": self.mean_power,
            "chip_rate": lambda: self.chip_rate,
            "noise_variance": lambda: noise if np.ndim(cast(ArrayLike, noise)) == 0 else None,
            "taps": taps,
            "linearised": measured,
        }
        if at_receiver or not self.pulse:
            return ImpairmentContext(start=start, at_receiver=at_receiver, sources=sources)
        rate = self.pulse.oversampling
        return ImpairmentContext(samples_per_chip=rate, start=self._first_sample, sources=sources)


def _mean_taps(
    taps: ComplexArray | None, arranged: Callable[[ComplexArray], ComplexArray]
) -> ComplexArray | None:
    if taps is None:
        return None
    return arranged(mean_over(taps, np.array([[0.0], [1.0]]))[:, :, 0]).copy()
