"""The linear MMSE estimate of moving taps from noisy looks at them."""

import math

import numpy as np
from numpy.typing import NDArray

from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs.errors import at_most, doubt
from mcbs.receivers.context import ReceiverContext
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.moving_taps import mean_over
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tap_statistics import TapStatistics

#: In a turn of the largest Doppler shift. Straight lines between them are off by -53 dB.
_INSTANTS_A_TURN = 32


def instants(statistics: TapStatistics, length: int) -> NDArray[np.float64]:
    """The times at which to give an estimate over so many chips."""
    return np.linspace(0, length, math.ceil(statistics.shift * length * _INSTANTS_A_TURN) + 1)


def check_size(name: str, looks: int, unknowns: int) -> None:
    at_most(
        f"csi = {name!r} would solve for {{}} numbers at once",
        min(looks, unknowns),
        limits.WEIGHTS,
        "shorten the frame",
    )


def warn_of_aliasing(kind: str, context: ReceiverContext, period: int, fix: str) -> None:
    if (turns := context.statistics().shift * period) >= 0.5:
        doubt(
            f"the Doppler shift turns {turns:.2g} times between two pilots, and csi = {kind!r} "
            f"can follow less than half a turn. That is simulated, and sets a floor; {fix}"
        )


def paths_of(statistics: TapStatistics) -> NDArray[np.intp]:
    return np.flatnonzero(statistics.powers) if statistics.powers.any() else np.zeros(1, np.intp)


def no_estimate(frame: ReceivedFrame) -> ChannelEstimate:
    """For a batch without frames."""
    return ChannelEstimate(np.zeros((0, 1, 1, frame.chips.shape[1], 1, 1), frame.chips.dtype))


class WienerFilter:
    """Taps are sums of spectral lines with white Gaussian amplitudes, and so are the looks.

    The singular values of the matrix from the amplitudes to the looks serve every noise variance.
    """

    def __init__(self, looks: ComplexArray, taps: ComplexArray, overlaps: ComplexArray) -> None:
        """The taps fall into sets, of which each has looks of its own.

        Args:
            looks: (sets, looks, taps in a set, lines)
            taps: (sets, taps in a set, instants, lines)
            overlaps: Of the taps' responses in the band that counts: (taps in a set,) * 2.
        """
        sets, count, each, lines = looks.shape
        left, self._values, right = np.linalg.svd(looks.reshape(sets, count, -1), False)
        modes = taps @ right.conj().mT.reshape(sets, each, lines, -1)
        self._left, self._modes = left.conj(), modes.reshape(sets, -1, modes.shape[-1]).mT
        self._powers = np.sum(abs(taps) ** 2, axis=(0, 1, 3))
        seen = np.sum(modes.conj() * np.einsum("kl,sltm->sktm", overlaps, modes), axis=1).real
        self._seen = seen.swapaxes(1, 2).reshape(-1, taps.shape[2])

    def estimate(
        self, looks: ComplexArray, noise: NDArray[np.float64]
    ) -> tuple[ComplexArray, NDArray[np.float64]]:
        """From (frames, rx, sets, looks) in noise of (frames or 1,) variances.

        Gives the taps, (frames, instants, rx, taps), and their error, (frames or 1, instants).
        """
        (frames, rx, sets, count), values = looks.shape, self._values[:, None]
        # Rounding must not be taken for a mode that the looks show.
        floor = (1e3 * np.finfo(looks.dtype).eps * values.max()) ** 2 + 1e-300
        gains = values / (values**2 + np.maximum(noise, floor)[:, None])
        rows = looks.reshape(frames * rx, sets, count).swapaxes(0, 1) @ self._left.astype(
            looks.dtype
        )
        rows = rows.reshape(sets, frames, rx, -1) * gains[:, :, None].astype(looks.real.dtype)
        taps = rows.reshape(sets, frames * rx, -1) @ self._modes.astype(looks.dtype)
        taps = taps.reshape(sets, frames, rx, -1, len(self._powers)).transpose(1, 4, 2, 0, 3)
        shares = (gains * values).swapaxes(0, 1).reshape(len(noise), -1)
        return taps.reshape(*taps.shape[:3], -1), np.maximum(self._powers - shares @ self._seen, 0)


def moving_estimate(
    taps: ComplexArray,
    paths: NDArray[np.intp],
    error: NDArray[np.float64],
    spans: NDArray[np.floating],
) -> ChannelEstimate:
    """From (frames, instants, rx, paths). ``spans`` are the codewords', as shares of the time."""
    frames, count, rx, _ = taps.shape
    moving = np.zeros((frames, 1, count, rx, 1, paths[-1] + 1), taps.dtype)
    moving[..., paths] = taps[:, None, :, :, None]
    return ChannelEstimate(mean_over(moving, spans), moving=lambda: moving, error_power=error)
