"""The linear and decision-feedback equalizers of the tone model."""

from abc import abstractmethod
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs import _core, limits
from mcbs.arrays import ComplexArray, RealArray
from mcbs.errors import InputError, shown
from mcbs.modulation import bits_per_symbol
from mcbs.part import Part
from mcbs.precoder import Precoder
from mcbs.receivers.base import Estimate, Receiver
from mcbs.tone_model import ToneModel

_Model: TypeAlias = tuple[ComplexArray, ComplexArray, NDArray[np.float64], str, ComplexArray]
_Out: TypeAlias = tuple[ComplexArray, RealArray]


class _Equalizer(Part, Receiver):
    """A receiver that is one kernel, which sets itself up once for each channel."""

    @abstractmethod
    def _kernel(self, model: _Model, bits: int, out: _Out) -> None: ...

    def equalize(self, model: ToneModel, *, modulation: str = "qpsk") -> Estimate:
        if not isinstance(model, ToneModel):
            raise InputError(f"model = {shown(model)} must be a ToneModel")
        self._check_precoder(model.precoder)
        return self._estimate(model, bits_per_symbol(modulation))

    def _estimate(self, model: ToneModel, bits: int) -> Estimate:
        symbols, variance = self._run(model, bits)
        return Estimate(symbols=symbols, variance=variance)

    def _run(self, model: ToneModel, bits: int, with_variance: bool = True) -> _Out:
        """The symbols, and the variances with a row for each channel of a frame."""
        (frames, blocks, tones), block = model.y.shape, model.precoder.block
        channels, sharing = (blocks, 1) if model.gain.ndim == 3 else (1, blocks)
        symbols = np.empty((frames, blocks, block), model.y.dtype)
        variance = np.empty((frames, channels, block * with_variance), symbols.real.dtype)
        y = model.y.reshape(frames * channels, sharing, tones)
        arrays = y, model.gain, model.noise_variance, *model.precoder._for_core
        self._kernel(arrays, bits, (symbols, variance))
        return symbols, variance

    def _work(self, precoder: Precoder) -> float:
        dense = precoder._entries is not None
        return 8.0 * precoder.block**2 * precoder.tones if dense else 0.0


class PerTone(_Equalizer):
    """One tap for each tone, then Θᴴ: the paper's PT-LE, equations (24)-(26).

    Attributes:
        criterion: The tap is conj(gain) divided by ``|gain|² + N0·tones/block`` (``"mmse"``),
            ``|gain|²`` (``"zf"``), 1 (``"mrc"``) or ``|gain|`` (``"egc"``). On a null it is 0.
    """

    kind = "per_tone"

    criterion: Literal["mmse", "zf", "mrc", "egc"] = "mmse"

    def _check_precoder(self, precoder: Precoder) -> None:
        if not precoder.orthonormal:
            raise InputError(
                "PerTone needs a precoder with orthonormal columns, and this one's ΘᴴΘ is off "
                f"the identity by {precoder._skew:.2g}; use BlockLinear or BlockDFE"
            )

    def _kernel(self, model: _Model, bits: int, out: _Out) -> None:
        _core.per_tone(model, self.criterion, out)

    def _estimate(self, model: ToneModel, bits: int) -> Estimate:
        # Hard decisions need no variances, and those would add a quarter to the time.
        symbols, _ = self._run(model, bits, with_variance=False)
        channels = model.gain.copy(), model.noise_variance.copy(), model.precoder
        return Estimate(symbols=symbols, variance=partial(self._variance, *channels))

    def _variance(self, gain: ComplexArray, noise: RealArray, precoder: Precoder) -> RealArray:
        y = np.zeros_like(gain if gain.ndim == 3 else gain[:, None])
        return self._run(ToneModel(y=y, gain=gain, precoder=precoder, noise_variance=noise), 0)[1]


class _BlockEqualizer(_Equalizer):
    criterion: Literal["mmse", "zf"] = "mmse"

    def _check_precoder(self, precoder: Precoder) -> None:
        if precoder.block > limits.MATRIX_SIDE:
            raise InputError(
                f"block = {precoder.block} is above {type(self).__name__}'s limit of "
                f"{limits.MATRIX_SIDE}; lower it or use PerTone"
            )

    def _work(self, precoder: Precoder) -> float:
        return super()._work(precoder) + precoder.block**3


class BlockLinear(_BlockEqualizer):
    """The linear equalizer of a whole block: the paper's BLE, equations (17) and (18).

    Attributes:
        criterion: ``"mmse"`` or ``"zf"``.
    """

    kind = "block_linear"

    def _kernel(self, model: _Model, bits: int, out: _Out) -> None:
        _core.block_linear(model, self.criterion, out)


class BlockDFE(_BlockEqualizer):
    """The block decision-feedback equalizer: the paper's BDFE, equations (19)-(23).

    It decides the last symbol first and feeds back its own decisions, right or wrong. The estimate
    is what the slicer sees; its variance assumes that the decisions fed back were right.

    Attributes:
        criterion: ``"mmse"`` or ``"zf"``.
    """

    kind = "block_dfe"

    def _kernel(self, model: _Model, bits: int, out: _Out) -> None:
        _core.block_dfe(model, self.criterion, bits, out)
