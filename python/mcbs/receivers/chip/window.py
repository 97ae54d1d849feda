"""The second-order model of the samples that a chip filter reads, for a known channel."""

import numpy as np
from numpy.typing import NDArray

from mcbs._support.arrays import ComplexArray, RealArray
from mcbs.schemes import DSCDMA


class Window:
    """The samples are H·(chips) + noise, and the chips are white, as scrambling makes them.

    Column c of H is the chip that was sent ``c - memory`` after the window's start. A column is
    chosen for each frame and set of weights: (frames, sets). Vectors over the samples are
    (frames, users or 1, sets, streams of chips, samples).
    """

    def __init__(
        self,
        scheme: DSCDMA,
        taps: ComplexArray,
        delays: NDArray[np.intp],
        noise: NDArray[np.float64],
    ) -> None:
        self._scheme, self._fingers, self.memory = scheme, len(delays), taps.shape[-1] - 1
        self.columns = int(delays[-1]) + self.memory + 1
        # With the strongest tap at 1, thresholds are absolute and no square underflows.
        peaks = abs(taps).max(axis=(1, 2, 3, 4, 5)).astype(np.float64)
        self._unit = np.where(peaks > 1e-30, peaks, 1.0).reshape(-1, 1, 1, 1)
        self._noise = np.minimum(noise.reshape(-1, 1, 1, 1) / self._unit**2, 1e100)
        responses = scheme.chip_responses(taps / self._unit[..., None, None])
        span = self.columns - self.memory
        padded = np.pad(responses, [(0, 0)] * 5 + [(span - 1, span - 1)])
        matrix = padded[..., delays[:, None] + self.columns - 1 - np.arange(self.columns)]
        *batch, sequences, fingers, columns = matrix.shape
        self._matrix = matrix.reshape(*batch, sequences * fingers, columns)
        self._chip_power = scheme.frame_layout().user_codes.stop / taps.shape[1] / scheme.spreading

    def column(self, index: int) -> NDArray[np.intp]:
        return np.full(self._matrix.shape[:3:2], index)

    def signatures(self, column: NDArray[np.intp]) -> ComplexArray:
        return np.take_along_axis(self._matrix, column[:, None, :, None, None, None], -1)[..., 0]

    def covariance(self, without: NDArray[np.intp] | None = None) -> ComplexArray:
        """(frames, sets, samples, samples). Despreading removes the chips that are on time."""
        matrix = self._matrix
        if without is not None:
            matrix = matrix * (np.arange(self.columns) != without[:, None, :, None, None, None])
        frames, users, sets, streams, samples, columns = matrix.shape
        h = matrix.transpose(0, 2, 4, 1, 3, 5)
        h = h.reshape(frames, sets, samples, users * streams * columns)
        covariance: ComplexArray = self._chip_power * h @ h.conj().mT + self._noise * np.eye(
            samples
        )
        return covariance

    def solve(self, covariance: ComplexArray, vectors: ComplexArray) -> ComplexArray:
        frames, users, sets, streams, samples = vectors.shape
        rows = vectors.swapaxes(1, 2).reshape(frames, sets, users * streams, samples)
        # Without noise the covariance can be singular.
        solved = np.linalg.solve(covariance + 1e-12 * np.eye(samples), rows.mT).mT
        return solved.reshape(frames, sets, users, streams, samples).swapaxes(1, 2)

    def best_column(self, covariance: ComplexArray) -> NDArray[np.intp]:
        """The chip that an MMSE filter estimates best."""
        frames, users, sets, streams, samples, columns = self._matrix.shape
        vectors = self._matrix.mT.reshape(frames, users, sets, streams * columns, samples)
        explained = np.vecdot(vectors, self.solve(covariance, vectors)).real
        best: NDArray[np.intp] = (
            explained.reshape(frames, users, sets, streams, columns)
            .sum(axis=(1, 3))
            .argmax(axis=-1)
        )
        return best

    def unbiased(self, filters: ComplexArray, column: NDArray[np.intp]) -> ComplexArray:
        """The weights of the scheme's branches: (frames, users or 1, sets, streams, branches)."""
        weights: ComplexArray = (
            self._on_branches(self._normalised(filters, column)).conj() / self._unit[..., None]
        )
        return weights

    def variance(self, filters: ComplexArray, column: NDArray[np.intp]) -> RealArray:
        """Of each stream's unbiased estimates: (frames, users or 1, sets, streams)."""
        filters = self._normalised(filters, column)
        weights, signatures = (self._on_branches(x) for x in (filters, self.signatures(column)))
        disturbance = self._on_branches(filters @ self.covariance(without=column)[:, None].mT)
        # One user's streams share a code, so despreading does not part them.
        crosstalk = abs(weights.conj() @ signatures.mT - np.eye(self._scheme.tx)) ** 2
        error = np.maximum(np.vecdot(weights, disturbance).real, 0) + crosstalk.sum(axis=-1)
        variance: RealArray = np.where(weights.any(axis=-1), error, 1e300)
        return variance

    def _normalised(self, filters: ComplexArray, column: NDArray[np.intp]) -> ComplexArray:
        signatures = self.signatures(column)
        gain = np.vecdot(self._on_branches(filters), self._on_branches(signatures)).real[..., None]
        size = abs(filters).max(axis=(-2, -1), keepdims=True)
        arrives = gain > 1e-7 * size
        normalised: ComplexArray = np.divide(filters, gain, out=0 * filters, where=arrives)
        return normalised

    def _on_branches(self, vectors: ComplexArray) -> ComplexArray:
        *batch, samples = vectors.shape
        by_finger = vectors.reshape(*batch, samples // self._fingers, self._fingers)
        return self._scheme.on_branches(by_finger)
