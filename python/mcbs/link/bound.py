"""The matched-filter bound as a curve."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import theory
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, real_array
from mcbs._support.kinds import Given
from mcbs._support.overrides import overrides
from mcbs.channels import Channel
from mcbs.channels.doppler import instants
from mcbs.dsp.constellations import Modulation
from mcbs.errors import doubt
from mcbs.link.probing import require_linear_scheme, trial_chips
from mcbs.link.transmission import Transmission
from mcbs.schemes import Scheme, ToneScheme
from mcbs.schemes.tones import Grid

#: In the responses that are transformed at a time.
_NUMBERS = 1 << 22


class MatchedFilterBound(Transmission):
    """The BER of a lone symbol whose receiver gathers the energy of every tap and antenna.

    On a moving channel it gathers them over the time that the symbol lasts, which adds diversity.

    On a channel that does not fade, that energy depends on where in the band the symbols lie. The
    bound is then that of their mean, and holds for all users' errors together.

    It takes the keywords of :class:`Link` but ``receiver``, ``code``, ``csi`` and ``user``, and
    goes to :func:`simulate` beside the links. ``Link.matched_filter_bound()`` builds one.

    >>> bound = mcbs.MatchedFilterBound(scheme="cibs", channel=mcbs.Rayleigh(taps=2))
    >>> print(f"{bound.ber(10):.3e}")
    5.528e-03
    """

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            scheme: Given[Scheme],
            channel: Given[Channel],
            modulation: Modulation | Mapping[str, Any] = "qpsk",
            direction: Literal["downlink", "uplink"] = "downlink",
            max_offset: int = 0,
            snr_reference: Literal["transmit", "receive"] = "transmit",
            charge_overhead: bool = False,
        ) -> None: ...

    def check_values(self) -> None:
        super().check_values()
        if overrides(self.scheme, "transmit"):
            doubt(
                f"the bound takes no account of {type(self.scheme).__name__}.transmit; it is that "
                "of a linear transmitter with the scheme's symbol_energy"
            )
        elif overrides(self.scheme, "modulate") and not self.layout.precoding:
            require_linear_scheme(self.scheme)
        self.ber([])  # A channel without a closed form refuses even this.

    def ber(self, ebn0_db: ArrayLike) -> NDArray[np.float64]:
        """The bound, in the shape of ``ebn0_db``."""
        decibels = real_array("ebn0_db", ebn0_db, "...", *limits.EBN0_DB)
        useful = self._energy_per_bit(False)
        # A base station that knows the channel can gain as much as it has antennas.
        useful *= self.scheme.tx if self.layout.precoding else 1
        offset = 10 * np.log10(useful / self.noise_variance(0.0))
        if self.moving_modes:
            scattered, direct = (powers / self.scheme.tx for powers in self.moving_modes)
            links = self.scheme.tx * self.propagation.rx
            return theory.ber_over_modes(
                decibels + offset, self.modulation, scattered, direct, links
            )
        if self._gains is None:
            return self.channel.matched_filter_ber(
                decibels + offset, self.modulation, self.scheme.tx
            )
        each = (decibels + offset)[..., None] + 10 * np.log10(np.clip(self._gains, 1e-60, 1e50))
        return np.asarray(theory.ber_awgn(each, self.modulation).mean(axis=-1))[()]

    @cached_property
    def moving_modes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
        """The channel's, over the time that a symbol lasts."""
        if not (self.channel.is_time_varying() and (statistics := self.channel.tap_statistics())):
            return None
        first, end = self.layout.spans[:, 0]
        count, step = self.layout.repeats or (end - first, 1)
        instants(statistics.shift, count * step)  # It refuses too many turns.
        # Gauss-Legendre nodes stand for chips that lie much closer than the channel needs.
        nodes = 16 + math.ceil(8 * statistics.shift * count * step)
        if count <= max(nodes, 256):
            return self.channel.moving_modes(
                np.arange(count) * float(step), np.full(count, 1 / count)
            )
        times, weights = np.polynomial.legendre.leggauss(nodes)
        return self.channel.moving_modes((times + 1) * count * step / 2, weights / 2)

    @cached_property
    def _gains(self) -> NDArray[np.float64] | None:
        """For a channel of given responses, the energy that each lets through of a mean symbol.

        That is more than the taps' energy where the signal lies in a strong part of the band.
        """
        responses = self.channel.given_responses(self.scheme.tx)
        if responses is None or overrides(self.channel, "matched_filter_ber"):
            return None
        count = responses.shape[-1]
        if self.layout.despreading == "tones":
            return _on_tones(cast(ToneScheme, self.scheme).tone_grid(count), responses)
        if self.layout.scrambled:
            return None
        return _in_time(self.scheme, responses)


def _on_tones(grid: Grid, responses: ComplexArray) -> NDArray[np.float64]:
    shares = grid.precoder.tone_energies()
    shares = np.resize(shares / shares.sum(), grid.response(responses[:1]).shape[-1])
    pieces = np.array_split(responses, 1 + responses[..., 0].size * grid.size // _NUMBERS)
    gains = [np.sum(abs(grid.response(piece)) ** 2, axis=(1, 2)) @ shares for piece in pieces]
    return np.asarray(np.concatenate(gains) / shares.sum() / responses.shape[2])


def _in_time(scheme: Scheme, responses: ComplexArray) -> NDArray[np.float64]:
    """From the spectra of the chips, in which the antennas can add up."""
    chips = trial_chips(scheme)
    size = chips.shape[-1] + responses.shape[-1] - 1
    spectra = np.fft.fft(chips, size, norm="ortho")
    covariance = np.einsum("faq,fbq->abq", spectra, spectra.conj()) / np.sum(abs(chips) ** 2)
    gains = []
    for piece in np.array_split(responses, 1 + responses[..., 0].size * size // _NUMBERS):
        gain = np.fft.fft(piece, size)
        gains.append(np.einsum("nraq,abq,nrbq->n", gain, covariance, gain.conj()).real)
    return np.concatenate(gains)
