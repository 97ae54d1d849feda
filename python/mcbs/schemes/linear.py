"""The front end that every linear waveform has: the FFT of the frame with its echo."""

from collections.abc import Callable, Iterator

import numpy as np

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs.dsp.precoder import Precoder
from mcbs.dsp.space_time import SpaceTimeCode, combine
from mcbs.errors import InputError, at_most, within
from mcbs.schemes.front_end import ChannelShape, FrontEnd
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel


class LinearWaveform:
    """The matrix A of a transmitter whose chips are A·(the symbols of all users).

    After silence and with silence to follow, the channel is a circular convolution over the frame
    and its echo. So their FFT F gives a tone model with Θ = F·A.
    """

    def __init__(
        self, name: str, transmit: Callable[[ComplexArray], ComplexArray], shape: tuple[int, ...]
    ) -> None:
        """``shape`` is the users, each one's symbols, the antennas and the chips."""
        users, symbols, tx, chips = shape
        self._name, self._users, size = name, users, users * symbols
        self._require_small(max(size, tx * chips))
        columns = transmit(np.eye(size, dtype=np.complex128).reshape(size, users, symbols))
        probe = dsp.add_noise(np.zeros((4, users, symbols)), variance=4, rng=0)
        if not are_close(transmit(probe), np.tensordot(probe.reshape(4, size), columns, 1)):
            require_linear(name, transmit, probe)
            raise InputError(
                f"{name}.modulate is not linear in the complex symbols: it adds something of its "
                "own, or conjugates them or parts them into real and imaginary. Write its "
                "front_end too, or use a ChipReceiver"
            )
        if not columns.any():
            raise InputError(f"{name}.modulate sends nothing; it must carry the symbols")
        # Zeros that end the frame take the place of silence.
        self.columns = columns[..., : np.flatnonzero(columns.any(axis=(0, 1)))[-1] + 1]

    def _require_small(self, side: int) -> None:
        at_most(
            f"without a front_end, {self._name} would be equalized as a matrix of side {{}}",
            side,
            limits.MATRIX_SIDE,
            "shorten its frame, or write front_end",
        )

    def front_end(self, channel: ChannelShape) -> FrontEnd:
        size, tx, used = self.columns.shape
        tones = used + channel.taps - 1
        self._require_small(tones)
        spectra = np.fft.fft(self.columns, tones, norm="ortho")
        if tx == 1 and not (channel.by_user and self._users > 1):
            return self._one_channel(spectra[:, 0].T)

        def models(frame: ReceivedFrame) -> Iterator[ToneModel]:
            return self._each_frame(spectra, self._tones(frame, tones), frame)

        triangle = np.triu(np.ones((size, size)))
        return FrontEnd(models, Precoder.from_matrix(triangle), cost=4e6 + 30 * size**3)

    def _one_channel(self, theta: ComplexArray) -> FrontEnd:
        # With the scale in the gain, a waveform that is orthogonal has an orthonormal Θ.
        scale = float(np.linalg.norm(theta)) / theta.shape[1] ** 0.5
        with within(f"{self._name}.modulate, as a matrix from the symbols to the tones"):
            precoder = Precoder.from_matrix(theta / scale)

        def models(frame: ReceivedFrame) -> list[ToneModel]:
            branches = self._tones(frame, len(theta))[:, None, None]
            taps = frame.channel().noisy_taps()
            response = dsp.frequency_response(taps, tones=len(theta))
            weights, gain = SpaceTimeCode.of(1).weights(response)
            y = combine(branches, weights, range(1))[:, 0, 0]
            noise = frame.noise()
            return [
                ToneModel(y=y, gain=scale * gain[:, 0, 0], precoder=precoder, noise_variance=noise)
            ]

        return FrontEnd(models, precoder, cost=8.0 * theta.size)

    def _tones(self, frame: ReceivedFrame, tones: int) -> ComplexArray:
        """(frames, rx, tones)"""
        chips = frame.chips[..., frame.start : frame.start + tones]
        if chips.shape[-1] < tones:
            raise InputError(
                f"received has {chips.shape[-1]} chips, and {self._name}'s frame with its echo "
                f"{tones}; pad the chips with zeros before the channel, as link.propagate does"
            )
        return dsp.ofdm_demodulate(chips, guard=0)

    def _each_frame(
        self, spectra: ComplexArray, received: ComplexArray, frame: ReceivedFrame
    ) -> Iterator[ToneModel]:
        """Where several channels add up, Θ is the triangle of the QR factors of the whole link."""
        (size, tx, tones), taps = spectra.shape, frame.channel().noisy_taps()[:, :, 0]
        spectra = spectra.reshape(taps.shape[1], -1, tx, tones)
        noise = np.broadcast_to(frame.noise_by_frame(), len(received))
        for y, h, variance in zip(received, taps, noise, strict=True):
            response = dsp.frequency_response(h, tones=tones)
            matrix = np.einsum("urtq,ustq->rqus", response, spectra).reshape(-1, size)
            scale = max(float(np.linalg.norm(matrix)) / size**0.5, 1e-18)
            # These faint rows keep the columns independent where the channel does not.
            q, r = np.linalg.qr(np.vstack([matrix / scale, 1e-6 * np.eye(size)]))
            yield ToneModel(
                y=(y.ravel() @ q[: y.size].conj()).reshape(1, 1, size),
                gain=np.full((1, size), scale),
                precoder=Precoder.from_matrix(r),
                noise_variance=variance,
            )


def require_linear(
    name: str, transmit: Callable[[ComplexArray], ComplexArray], symbols: ComplexArray
) -> None:
    """Over the real numbers and but for a constant, which leaves room for conjugates and pilots."""
    others = np.roll(symbols, 1, axis=0)
    if not are_close(transmit(2 * symbols - others), 2 * transmit(symbols) - transmit(others)):
        raise InputError(
            f"{name}.modulate is not linear in its symbols, so no equalizer of a tone model can "
            "undo it; put what is nonlinear or random into an Impairment, or use a ChipReceiver"
        )


def are_close(found: ComplexArray, expected: ComplexArray) -> bool:
    """To the rounding of single precision."""
    return bool(np.linalg.norm(found - expected) <= 1e-4 * np.linalg.norm(expected))
