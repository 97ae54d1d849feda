"""The raised cosine and its root, which shapes chips for the air."""

import math
from functools import cached_property, lru_cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mcbs import _core
from mcbs._support.arrays import ComplexArray, complex_array, output
from mcbs._support.kinds import from_table
from mcbs._support.part import Number, Part, Whole
from mcbs.errors import InputError

Rolloff = Annotated[Number, Field(ge=0, le=1, description="UMTS has 0.22")]
#: The delays in a chip at which a matched filter is tabulated.
_DELAYS = 512


def raised_cosine(t: NDArray[Any], rolloff: float) -> NDArray[np.float64]:
    """At times in chips. As a sum of sincs it has no 0/0."""
    edges = np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5)
    return np.asarray(np.sinc(t) * np.pi / 4 * edges)


def _root_raised_cosine(t: NDArray[Any], rolloff: float) -> NDArray[np.float64]:
    """The flat part of the spectrum, and its two flanks."""
    flanks = (np.sinc(rolloff * t + s / 4) * np.cos(np.pi * (t + s / 4)) for s in (1, -1))
    return np.asarray((1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * sum(flanks))


@lru_cache(maxsize=8)
def _polyphase(rolloff: float, span: int, rate: float, phases: int) -> NDArray[np.float64]:
    """For ``rate`` samples a chip. Row p is late by p/phases of a sample."""
    half = math.ceil(span / 2 * rate)
    t = (np.arange(phases + 1)[:, None] / phases + half - np.arange(2 * half + 2)) / rate
    return np.asarray(_root_raised_cosine(t, rolloff) * (abs(t) <= span / 2 + 1e-9))


class RootRaisedCosine(Part):
    """The root-raised-cosine pulse, of unit energy.

    In a link the ``tx_impairments`` act on the shaped signal, and the matched filter then returns
    to chips.

    Attributes:
        rolloff: The bandwidth beyond the chip rate, over the chip rate.
        span: The chips that it lasts in all: an even number.
        oversampling: Samples a chip.

    >>> pulse = mcbs.RootRaisedCosine()
    >>> pulse.matched_filter(pulse.shape([1, -1, 1])).real.round(2).tolist()
    [1.0, -1.0, 1.0]
    """

    kind = "rrc"

    rolloff: Rolloff = 0.22
    span: Annotated[Whole, Field(ge=2, le=256, multiple_of=2)] = 16
    oversampling: Annotated[Whole, Field(ge=2, le=64)] = 4

    @cached_property
    def _unscaled(self) -> NDArray[np.float64]:
        half = self.span * self.oversampling // 2
        return _root_raised_cosine(np.arange(-half, half + 1) / self.oversampling, self.rolloff)

    @property
    def taps(self) -> NDArray[np.float64]:
        """Its ``span · oversampling + 1`` samples."""
        return self._unscaled / np.linalg.norm(self._unscaled)

    @cached_property
    def interference(self) -> float:
        """The power that cutting it off leaves between chips, after the matched filter."""
        return float(np.sum(np.convolve(self.taps, self.taps)[:: self.oversampling] ** 2) - 1)

    def shape(self, chips: ArrayLike) -> ComplexArray:
        """With both tails: (..., chips) -> (..., (chips + span) · oversampling)."""
        x = complex_array("chips", chips, "..., chips")
        return self.shaped(x, -self.span // 2, x.shape[-1] + self.span)

    def matched_filter(self, samples: ArrayLike) -> ComplexArray:
        """The reverse of :meth:`shape`."""
        x = complex_array("samples", samples, "..., samples")
        if (count := x.shape[-1] // self.oversampling - self.span) < 0:
            raise InputError(
                f"samples has shape {x.shape}; it must hold both tails, {self.span} chips in all"
            )
        return self.matched(x, self.span * self.oversampling // 2, count)

    def shaped(self, chips: ComplexArray, first: int, count: int, gain: float = 1) -> ComplexArray:
        """The samples of ``count`` chips, from the peak of chip ``first`` on."""
        factor = self.oversampling
        return self._filtered(chips, first, 1 / factor, count * factor, 1, factor, gain)

    def matched(
        self, samples: ComplexArray, first: int, count: int, gain: float = 1
    ) -> ComplexArray:
        """So many chips, from the sample ``first`` on."""
        return self._filtered(samples, first, self.oversampling, count, self.oversampling, 1, gain)

    def matched_at(
        self, samples: ComplexArray, rate: float, first: ArrayLike, step: ArrayLike, count: int
    ) -> ComplexArray:
        """The same for any ``rate`` in samples a chip, and from any time on in each row."""
        phases = math.ceil(_DELAYS / rate)
        return self._filtered(samples, first, step, count, rate, phases, self.oversampling / rate)

    def _filtered(
        self,
        x: ComplexArray,
        first: ArrayLike,
        step: ArrayLike,
        count: int,
        rate: float,
        phases: int,
        gain: float,
    ) -> ComplexArray:
        taps = _polyphase(self.rolloff, self.span, rate, phases) * (
            gain / np.linalg.norm(self._unscaled)
        )
        half = taps.shape[1] // 2 - 1
        out, rows = output((*x.shape[:-1], count), x.dtype), np.zeros(math.prod(x.shape[:-1]))
        starts, steps = np.add(rows - half, first), np.add(rows, step)
        _core.resample(np.ascontiguousarray(x), taps, phases, starts, steps, out)
        return out


KINDS = {"rrc": RootRaisedCosine}


def checked_pulse(value: object) -> RootRaisedCosine:
    return from_table("pulse", value, RootRaisedCosine, KINDS)
