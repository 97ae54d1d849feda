"""What leaves a link's first antenna: its peak power, and its spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from mcbs.dsp.pulse import RootRaisedCosine
from mcbs.errors import InputError, shown
from mcbs.link import Link

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mcbs._support.axes import FigureAxes

#: The chips in which a peak is sought. It is one for all schemes, so that they can be compared.
_WINDOW = 80
_SEGMENT = 2048


def welch(samples: NDArray[Any], rate: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The frequencies in order, and the power density at each."""
    from scipy import signal

    size = min(_SEGMENT, len(samples))
    found = signal.welch(samples, rate, "hann", size, detrend=False, return_onesided=False)
    frequencies, density = (np.fft.fftshift(x).astype(np.float64) for x in found)
    return frequencies, density


@dataclass(frozen=True)
class Emission:
    """Of about a million chips, frame after frame, shaped by the link's pulse or the default."""

    link: Link

    @property
    def pulse(self) -> RootRaisedCosine:
        return self.link.pulse or RootRaisedCosine()

    @cached_property
    def _samples(self) -> NDArray[Any]:
        radios = replace(self.link.chain.radios, pulse=self.pulse)
        idle = min(max(self.link.scheme.frame_gap, self.link.layout.silence), _WINDOW)
        chips = np.pad(radios.trial()[:, 0], [(0, 0), (0, idle)])
        return radios.on_air(chips.reshape(1, 1, -1)).ravel()

    @cached_property
    def spectrum(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Against the frequency over the chip rate."""
        return welch(self._samples, self.pulse.oversampling)

    @cached_property
    def peaks_db(self) -> NDArray[np.float64]:
        """Of each window, over the mean power without zero padding; largest first."""
        powers, size = abs(self._samples) ** 2, _WINDOW * self.pulse.oversampling
        peaks = powers[: len(powers) // size * size].reshape(-1, size).max(axis=1)
        ratios = np.sort(peaks)[::-1] / self.link.chain.radios.mean_power()
        return np.asarray(10 * np.log10(ratios + 1e-30), np.float64)

    @property
    def has_neighbours(self) -> bool:
        return self.pulse.oversampling >= 3 * (1 + self.pulse.rolloff)

    @property
    def aclr_db(self) -> float:
        width = 1 + self.pulse.rolloff
        if not self.has_neighbours:
            raise InputError(
                f"oversampling = {self.pulse.oversampling} does not reach over the neighbouring "
                f"bands; use {int(np.ceil(3 * width))} or more"
            )
        frequencies, density = self.spectrum
        below, own, above = (
            density[abs(frequencies - n * width) <= width / 2].sum() for n in (-1, 0, 1)
        )
        return float(10 * np.log10(own / max(below, above, 1e-30 * own)))


def aclr(link: Link) -> float:
    """The adjacent-channel leakage ratio in dB, after the link's pulse and ``tx_impairments``.

    It is the power within ±(1 + rolloff)/2 of the chip rate, over that in the worse neighbouring
    band of equal width. A link without a pulse is given the default one.

    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> round(mcbs.aclr(link.replace(tx_impairments=[mcbs.SoftLimiter(backoff_db=3)])))
    26
    """
    (emission,) = emissions({"": link}).values()
    return emission.aclr_db


def plot_papr(links: Link | Mapping[str, Link], ax: "Axes | None" = None) -> "FigureAxes":
    """Draw the CCDF of the shaped signal's peak-to-average power ratio, before any impairment.

    >>> ofdm = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> axes = mcbs.plot_papr({"OFDM": ofdm, "SC-FDE": ofdm.replace(scheme="sc_fde")})
    >>> axes.figure.savefig("papr.png")
    """
    axes = _axes(ax)
    draw_papr(axes, emissions(links, impaired=False))
    return cast("FigureAxes", axes)


def plot_spectrum(links: Link | Mapping[str, Link], ax: "Axes | None" = None) -> "FigureAxes":
    """Draw the spectrum after the pulse and the ``tx_impairments``, with its :func:`aclr`.

    >>> link = mcbs.Link(scheme="ofdm", channel="awgn", receiver="per_tone")
    >>> clipped = link.replace(tx_impairments=[mcbs.SoftLimiter(backoff_db=3)])
    >>> mcbs.plot_spectrum({"linear": link, "clipped": clipped}).figure.savefig("spectrum.png")
    """
    axes = _axes(ax)
    draw_spectra(axes, emissions(links))
    return cast("FigureAxes", axes)


def emissions(links: object, impaired: bool = True) -> dict[str, Emission]:
    named = {type(links.scheme).__name__: links} if isinstance(links, Link) else links
    if not (
        isinstance(named, Mapping) and named and all(isinstance(x, Link) for x in named.values())
    ):
        raise InputError(f"links = {shown(links)} must be a Link, or a dict of them by name")
    return {
        str(name).replace("$", r"\$"): Emission(
            link if impaired else link.replace(tx_impairments=[])
        )
        for name, link in named.items()
    }


def draw_papr(axes: "Axes", found: Mapping[str, Emission]) -> None:
    for name, emission in found.items():
        peaks = emission.peaks_db
        axes.semilogy(peaks, np.arange(1, len(peaks) + 1) / len(peaks), label=name)
    axes.set(
        xlabel="PAPR in dB", ylabel=f"share of {_WINDOW}-chip windows above it", ylim=(5e-4, 1.2)
    )
    axes.set_xlim(left=0)
    _finish(axes)


def draw_spectra(axes: "Axes", found: Mapping[str, Emission]) -> None:
    for name, emission in found.items():
        frequencies, density = emission.spectrum
        level = density / density[abs(frequencies) < 0.5].mean()
        label = f"{name}: ACLR {emission.aclr_db:.1f} dB" if emission.has_neighbours else name
        axes.plot(frequencies, 10 * np.log10(level + 1e-12), linewidth=1, label=label)
    axes.set(xlabel="frequency over the chip rate", ylabel="power density in dB")
    axes.set_ylim(bottom=-90)
    _finish(axes)


def _finish(axes: "Axes") -> None:
    axes.grid(alpha=0.4)
    axes.legend(fontsize="small", loc="lower center")


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not hasattr(ax, "semilogy"):
        raise InputError(f"ax = {shown(ax)} must be Matplotlib's Axes")
    return ax
