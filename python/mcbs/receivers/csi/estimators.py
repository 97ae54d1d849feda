"""Channel estimators for block-spread schemes (section III-D of the CIBS paper).

Each user's first codeword is known, and each user estimates the channel from its own despread
blocks alone. The length of the channel is taken to be known.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs._support.part import Part
from mcbs._support.randomness import Rng
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.errors import InputError, at_most, shown
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.csi.base import ChannelEstimator
from mcbs.schemes import Scheme, ToneScheme
from mcbs.schemes.layout import FrameLayout
from mcbs.schemes.tones import Grid
from mcbs.signals.received_frame import ReceivedFrame


class Training(Part, ChannelEstimator):
    """The taps are fitted to each user's first codeword by least squares."""

    kind = "training"

    def _scheme(self, context: ReceiverContext) -> ToneScheme:
        return context.tone_despreader(f"csi = {self.kind!r}")

    def training_symbols(self, scheme: Scheme) -> ArrayLike:
        layout = scheme.frame_layout()
        return _chirps(scheme.tx, layout) if layout else ()

    def check_link(self, context: ReceiverContext) -> None:
        name, scheme = f"csi = {self.kind!r}", self._scheme(context)
        scheme.check_without_csi(name)
        if scheme.blocks < 2:
            raise InputError(
                f"{name} spends the first block on training, so blocks = 1 leaves no data; "
                "raise blocks"
            )
        at_most(
            f"{name} would fit {{}} taps", context.taps, limits.WEIGHTS, "use a shorter channel"
        )
        _fit(scheme, context.taps, self.kind)

    def _branches(self, context: ReceiverContext, frame: ReceivedFrame, grid: Grid) -> ComplexArray:
        """(frames, users, rx, codewords, slots, tones)"""
        scheme = self._scheme(context)
        z = scheme.code_branches(frame, grid, context.layout.user_codes.stop)[
            :, :, context.layout.pilots :
        ]
        z = z.reshape(*z.shape[:3], context.rx, scheme.space_time_code.slots, z.shape[-1])
        return z.transpose(0, 2, 3, 1, 4, 5).astype(np.complex128)

    def estimate(
        self, frame: ReceivedFrame, context: ReceiverContext, *, rng: Rng = None
    ) -> ComplexArray:
        return self._estimate(context, frame)[:, :, None]

    def _estimate(self, context: ReceiverContext, frame: ReceivedFrame) -> ComplexArray:
        """(frames, users, rx, tx, taps)"""
        scheme = self._scheme(context)
        first = self._branches(context, frame, scheme.tone_grid(context.taps))[:, :, :, 0]
        *batch, slots, tones = first.shape
        as_sent = np.where(scheme.space_time_code.conjugated[:, None], first.conj(), first)
        taps: ComplexArray = (
            as_sent.reshape(*batch, slots * tones) @ _fit(scheme, context.taps, self.kind).T
        )
        return taps.reshape(*batch, scheme.tx, context.taps)


class Subspace(Training):
    """The taps are the most nearly orthogonal to the noise subspace; training sets their scale."""

    kind = "subspace"

    def check_link(self, context: ReceiverContext) -> None:
        scheme = self._scheme(context)
        _require_one_antenna(self, scheme)
        theta = scheme.tone_grid(context.taps).precoder
        if theta.family == "identity":
            raise InputError(
                "csi = 'subspace' learns nothing from precoder = 'none', whose spare tones are "
                "empty; use precoder = 'dct' or 'fft'"
            )
        if theta.tones - theta.block < context.taps - 1:
            raise InputError(
                f"csi = 'subspace' needs a redundancy of {context.taps - 1}, the channel's memory, "
                f"and has {theta.tones - theta.block}; raise the guard of CIBS, or tones of MCBS"
            )
        if scheme.blocks < theta.block:
            raise InputError(
                f"blocks = {scheme.blocks} is too few for csi = 'subspace' to span the "
                f"{theta.block} dimensions of a block; it needs at least {theta.block}, and "
                "twice that or more for random data to be sure to span them"
            )
        super().check_link(context)

    def _estimate(self, context: ReceiverContext, frame: ReceivedFrame) -> ComplexArray:
        scheme = self._scheme(context)
        grid = scheme.tone_grid(context.taps)
        y, theta = self._branches(context, frame, grid)[..., 0, :], grid.precoder.matrix
        noise_space = np.linalg.eigh(y.mT @ y.conj()).eigenvectors[..., : -theta.shape[1]]
        # ‖Uᴴ·diag(gain)·Θ‖² is a quadratic form in the gain, and so in the taps.
        form = (noise_space @ noise_space.conj().mT) * (theta @ theta.conj().T).conj()
        responses = _responses(grid, context.taps)
        shape = np.linalg.eigh(responses.conj().T @ form @ responses).eigenvectors[..., 0]
        expected = shape @ responses.T * (theta @ _chirps(scheme.tx, scheme.frame_layout()))
        scale = np.vecdot(expected, y[..., 0, :]) / np.vecdot(expected, expected).real.clip(1e-300)
        taps: ComplexArray = (shape * scale[..., None])[..., None, :]
        return taps


class FiniteAlphabet(Training):
    """On each tone, the J-th power of J-PSK data shows the gain; training picks among its roots."""

    kind = "finite_alphabet"

    def tone_grid(self, context: ReceiverContext) -> Grid:
        scheme = self._scheme(context)
        return scheme.tone_grid(context.taps, overlap_add=scheme.is_single_carrier)

    def check_link(self, context: ReceiverContext) -> None:
        _require_one_antenna(self, self._scheme(context))
        super().check_link(context)
        points = dsp.constellation(context.modulation)
        if not np.allclose(
            np.exp(1j * len(points) * np.angle(points * points[0].conj())) * abs(points), 1
        ):
            raise InputError(
                f"csi = 'finite_alphabet' needs PSK, not modulation = {shown(context.modulation)}; "
                "use 'bpsk', 'qpsk', '8psk' or '16psk', or csi = 'subspace'"
            )
        theta = self.tone_grid(context).precoder
        if theta.family != "identity" or theta.block < context.taps:
            raise InputError(
                "csi = 'finite_alphabet' needs a tone for each symbol, and at least as many as the "
                f"channel's {context.taps} taps; use CIBS with precoder = 'ifft', or MCBS with "
                "precoder = 'none'"
            )

    def _estimate(self, context: ReceiverContext, frame: ReceivedFrame) -> ComplexArray:
        grid, points = self.tone_grid(context), dsp.constellation(context.modulation)
        used, order = grid.precoder.block, len(points)
        y = self._branches(context, frame, grid)[..., 1:, 0, :used]
        unit = abs(y).max(axis=(-2, -1), keepdims=True, initial=1e-300)
        root = np.mean((y / unit / points[0]) ** order, axis=-2) ** (1 / order) * unit[..., 0]
        responses = _responses(grid, context.taps)[:used]
        truncate, step = np.linalg.pinv(responses).T, 2 * np.pi / order
        taps = super()._estimate(context, frame)[..., 0, :]
        for _ in range(3):
            turns = np.round((np.angle(taps @ responses.T) - np.angle(root)) / step)
            taps = root * np.exp(1j * step * turns) @ truncate
        return taps[..., None, :]


def _chirps(tx: int, layout: FrameLayout) -> ComplexArray:
    """One user's first codeword: a chirp for each stream, which is flat in time and frequency."""
    streams = SpaceTimeCode.of(min(tx, 4)).streams
    length = layout.symbols // layout.codewords // streams
    n = np.arange(length)
    return np.tile(np.exp(1j * np.pi * n * (n + length % 2) / length), streams)


def _require_one_antenna(csi: Training, scheme: Scheme) -> None:
    if scheme.tx > 1:
        raise InputError(
            f"csi = {csi.kind!r} is for one transmit antenna, not tx = {scheme.tx}; "
            "use csi = 'training'"
        )


def _responses(grid: Grid, taps: int) -> ComplexArray:
    """The gain that each tap alone gives: (tones, taps)."""
    return grid.loaded(grid.response(np.eye(taps, dtype=np.complex128))).T


@lru_cache(maxsize=16)
def _fit(scheme: ToneScheme, taps: int, name: str) -> ComplexArray:
    """From the training codeword at one antenna, (slots · tones), to its taps, (tx · taps)."""
    grid, code = scheme.tone_grid(taps), scheme.space_time_code
    spectra = grid.precoder.apply(
        _chirps(scheme.tx, scheme.frame_layout()).reshape(1, 1, code.streams, -1)
    )
    sent = code.encode(spectra)[0, :, 0]
    matrix = np.einsum("atq,ql->tqal", sent, _responses(grid, taps)).reshape(-1, scheme.tx * taps)
    if np.linalg.matrix_rank(matrix, rtol=1e-5) < scheme.tx * taps:
        raise InputError(
            f"csi = {name!r} cannot tell {taps} taps apart with one training block of "
            f"{grid.precoder.block} symbols on {grid.precoder.tones} tones; raise block, "
            "or use a precoder that fills the band"
        )
    return np.linalg.pinv(matrix)
