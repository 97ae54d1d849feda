"""The single-user problem that a front end leaves for an equalizer."""

import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support.arrays import ComplexArray, complex_array, real_array, require_shape
from mcbs.dsp.precoder import Precoder
from mcbs.errors import InputError, shown, whole_number


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ToneModel:
    """The frequency-domain model of a received block: ``y = diag(gain)·Θ·s + white noise``.

    It is what a scheme's front end gives an equalizer. A tone is a subcarrier or an FFT bin, and
    the symbols ``s`` have unit energy.

    Attributes:
        y: (frames, blocks, tones). Its precision is that of the model.
        gain: (frames, tones), or (frames, blocks, tones) where it changes from block to block.
        precoder: Θ.
        noise_variance: N0 per complex sample. Given as a number, (frames,) or (frames, blocks),
            it is kept with a last axis of 1, so that it broadcasts against ``gain``.
        memory: For zero-padded single-carrier blocks, the channel's memory in symbols; else None.
            Θ is then the FFT's, with ``tones - block`` at least this. Viterbi detection needs it.

    >>> theta = mcbs.Precoder.identity(tones=2, block=2)
    >>> model = mcbs.ToneModel(y=[[[2, -3]]], gain=[[2, 3]], precoder=theta, noise_variance=0.1)
    >>> mcbs.PerTone().equalize(model).symbols.real.round(9).tolist()
    [[[1.0, -1.0]]]
    """

    y: ComplexArray
    gain: ComplexArray
    precoder: Precoder
    noise_variance: NDArray[np.float64]
    memory: int | None

    def __init__(
        self,
        *,
        y: ArrayLike,
        gain: ArrayLike,
        precoder: Precoder,
        noise_variance: ArrayLike,
        memory: int | None = None,
    ) -> None:
        if not isinstance(precoder, Precoder):
            raise InputError(
                f"precoder = {shown(precoder)} must be a Precoder; "
                "use Precoder.dct(...) or Precoder.from_matrix(...)"
            )
        if memory is not None:
            if precoder.family != "fft":
                raise InputError(f"memory = {shown(memory)} is for Precoder.fft only; leave it out")
            memory = whole_number("memory", memory, 0, precoder.tones - precoder.block)
        y = complex_array("y", y, "frames, blocks, tones")
        require_shape("y", y, frames=None, blocks=None, tones=precoder.tones)
        frames, blocks, tones = y.shape
        gain = complex_array("gain", gain, dtype=y.dtype)
        if gain.ndim == 3:
            require_shape("gain", gain, frames=frames, blocks=blocks, tones=tones)
        else:
            require_shape("gain", gain, frames=frames, tones=tones)

        noise = _by_frame_and_block(noise_variance, frames, blocks)
        if noise.shape[1] != 1 and gain.ndim == 2:
            gain = np.repeat(gain[:, None], blocks, axis=1)
        by_channel = np.empty((*gain.shape[:-1], 1))
        by_channel[:] = noise[..., None] if gain.ndim == 3 else noise
        vars(self).update(
            y=y, gain=gain, precoder=precoder, noise_variance=by_channel, memory=memory
        )

    def piece(self, frames: slice, blocks: slice) -> "ToneModel":
        """Some of the blocks, in double precision: single would decide a search's near ties."""
        channels = (frames, blocks) if self.gain.ndim == 3 else (frames,)
        twin = copy.copy(self)
        vars(twin).update(
            y=np.ascontiguousarray(self.y[frames, blocks], np.complex128),
            gain=np.ascontiguousarray(self.gain[channels], np.complex128),
            noise_variance=np.ascontiguousarray(self.noise_variance[channels]),
        )
        return twin

    def __repr__(self) -> str:
        return f"<ToneModel: y {self.y.shape}, gain {self.gain.shape}, {shown(self.precoder)}>"


def _by_frame_and_block(variance: ArrayLike, frames: int, blocks: int) -> NDArray[np.float64]:
    """(frames or 1, blocks or 1)."""
    given = real_array("noise_variance", variance, low=0)
    noise = given[..., 0] if given.shape[2:] == (1,) else given
    noise = noise.reshape(-1, 1) if noise.ndim < 2 else noise
    if noise.ndim > 2 or noise.shape[0] not in (1, frames) or noise.shape[1] not in (1, blocks):
        raise InputError(
            f"noise_variance has shape {given.shape}; it must be a number, ({frames},) or "
            f"({frames}, {blocks}). If it varies over the tones, divide y and gain by its root"
        )
    return noise
