"""The linear precoder Θ."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs import _core
from mcbs._support import limits
from mcbs._support.arrays import (
    ComplexArray,
    RealArray,
    complex_array,
    frozen,
    output,
    real_array,
    require_last_axis,
)
from mcbs._support.kinds import from_table
from mcbs._support.overrides import overrides
from mcbs._support.plain_data import as_code, from_plain_array, to_plain
from mcbs.dsp.transform import NO_MATRIX
from mcbs.errors import InputError, shown, whole_number


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Precoder:
    """A matrix Θ that spreads a ``block`` of symbols (B) over ``tones`` subcarriers (Q).

    Build one with a class method. All but :meth:`from_matrix` have orthonormal columns.

    >>> mcbs.Precoder.dct(tones=8, block=6).apply(np.ones((5, 6))).shape
    (5, 8)
    """

    tones: int
    block: int
    #: The class method that built it, and with what.
    _method: str
    _arguments: dict[str, Any]
    _entries: ComplexArray | None = field(default=None)

    @classmethod
    def dct(cls, *, tones: int, block: int) -> "Precoder":
        """The first ``block`` columns of the orthonormal DCT-II."""
        return cls._structured("dct", tones, block)

    @classmethod
    def fft(cls, *, tones: int, block: int) -> "Precoder":
        """The first ``block`` columns of the unitary DFT."""
        return cls._structured("fft", tones, block)

    @classmethod
    def identity(cls, *, tones: int, block: int) -> "Precoder":
        """No precoding: symbol b goes on tone b, and any further tones stay empty."""
        return cls._structured("identity", tones, block)

    @classmethod
    def vandermonde(cls, *, points: ArrayLike, block: int) -> "Precoder":
        """``Θ[q, b] = points[q]**b``, orthonormalised. There is one distinct point a tone."""
        nodes = complex_array("points", from_plain_array("points", points), "tones", np.complex128)
        entries = _orthonormal_powers("points", np.ones_like(nodes), nodes, block)
        return cls._dense("vandermonde", entries, points=frozen(nodes), block=int(block))

    @classmethod
    def cosine(cls, *, angles: ArrayLike, block: int) -> "Precoder":
        """``Θ[q, b] = cos((b + ½)·angles[q])``, orthonormalised.

        The angles, in radians, need distinct cosines, and none may be an odd multiple of π.
        """
        phi = real_array("angles", angles, "tones")
        # Column b is the first column times a polynomial of degree b in cos φ.
        first = np.cos(phi / 2).astype(np.complex128)
        if (silent := abs(first) < 1e-9).any():
            raise InputError(f"angles holds {phi[silent][0]}, an odd multiple of π; move it")
        entries = _orthonormal_powers("the cosines of angles", first, np.cos(phi) + 0j, block)
        return cls._dense("cosine", entries, angles=frozen(phi), block=int(block))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> "Precoder":
        """Any (tones, block) matrix with independent columns. It is never rescaled."""
        given = from_plain_array("matrix", matrix)
        entries = frozen(complex_array("matrix", given, "tones, block", np.complex128))
        _sizes(len(entries), entries.shape[1], limits.MATRIX_SIDE)
        values = np.linalg.svd(entries, compute_uv=False)
        if not 1e-9 < values[0] < 1e9 or values[-1] < 1e-12 * values[0]:
            raise InputError(
                f"matrix has singular values from {values[-1]:.3g} to {values[0]:.3g}; "
                "its columns must be independent, with sizes from 1e-9 to 1e9"
            )
        return cls._dense("from_matrix", entries, matrix=entries)

    @classmethod
    def walsh(cls, *, tones: int, block: int) -> "Precoder":
        """The first ``block`` Walsh codes, of a length that is a power of two."""
        return cls._structured("walsh", tones, block)

    @classmethod
    def _structured(cls, method: str, tones: int, block: int) -> "Precoder":
        tones, block = _sizes(tones, block, limits.TONES)
        arguments = {"tones": tones, "block": block}
        return cls(tones=tones, block=block, _method=method, _arguments=arguments)

    @classmethod
    def _dense(cls, method: str, entries: ComplexArray, **arguments: Any) -> "Precoder":
        tones, block = entries.shape
        return cls(tones=tones, block=block, _method=method, _arguments=arguments, _entries=entries)

    @property
    def matrix(self) -> ComplexArray:
        """Θ as a (tones, block) array."""
        if self._entries is not None:
            return self._entries.copy()
        return self.apply(np.eye(self.block)).T.copy()

    @property
    def family(self) -> str:
        """The name of the class method that built it."""
        return self._method

    @property
    def is_dense(self) -> bool:
        """Whether it is kept as a matrix, for want of a fast transform."""
        return self._entries is not None

    @property
    def orthonormal(self) -> bool:
        """Whether ΘᴴΘ = I, to single precision."""
        return self.gram_error < 1e-5

    def apply(self, symbols: ArrayLike) -> ComplexArray:
        """Θ·s: (..., block) -> (..., tones)."""
        x = self._rows("symbols", symbols, "block", self.block)
        out = output((*x.shape[:-1], self.tones), x.dtype)
        _core.precode(x, *self.for_core, out)
        return out

    def adjoint(self, spectra: ArrayLike) -> ComplexArray:
        """Θᴴ·y: (..., tones) -> (..., block)."""
        y = self._rows("spectra", spectra, "tones", self.tones)
        out = output((*y.shape[:-1], self.block), y.dtype)
        _core.precode_adjoint(y, *self.for_core, out)
        return out

    def require_no_override(self) -> None:
        """The kernels work from Θ itself, and would skip a subclass's other idea of it."""
        if not overrides(self, "apply", "adjoint", "matrix"):
            return
        s, y = (np.exp(1j * np.arange(n) ** 2) for n in (self.block, self.tones))
        pairs = [
            (self.apply(s), Precoder.apply(self, s)),
            (self.adjoint(y), Precoder.adjoint(self, y)),
        ]
        if overrides(self, "matrix"):
            pairs.append((self.matrix @ s, pairs[0][1]))
        if not all(np.shape(a) == b.shape and np.allclose(a, b) for a, b in pairs):
            raise InputError(
                f"{type(self).__name__} overrides apply, adjoint or matrix, which the kernels do "
                "not call; use Precoder.from_matrix with the matrix that you mean"
            )

    @staticmethod
    def _rows(name: str, value: ArrayLike, axis: str, length: int) -> ComplexArray:
        array = complex_array(name, value, f"..., {axis}")
        require_last_axis(name, array, axis, length)
        return array

    @cached_property
    def gram_error(self) -> float:
        if self._entries is None:
            return 0.0
        return float(abs(self._entries.conj().T @ self._entries - np.eye(self.block)).max())

    @cached_property
    def column_energy(self) -> float:
        """The mean energy of a column."""
        if self._entries is None:
            return 1.0
        return float(np.linalg.norm(self._entries) ** 2 / self.block)

    def tone_energies(self) -> NDArray[np.float64]:
        """The squared norm of each row of Θ."""
        q, b = np.arange(self.tones), self.block
        if self._entries is not None:
            return np.asarray(np.sum(abs(self._entries) ** 2, axis=1))
        if self._method == "identity":
            return np.asarray(q < b, np.float64)
        if self._method != "dct":
            return np.full(self.tones, b / self.tones)
        # The sum of cos² over the columns, in closed form.
        angles = np.pi * q[1:] / self.tones
        sums = np.append(b, b + np.sin(2 * b * angles) / (2 * np.sin(angles)))
        return np.asarray(sums / self.tones)

    def tone_mean(self, values: RealArray) -> RealArray:
        """Each symbol's mean of a value on the tones, weighted by its energy on them."""
        if self.family == "identity":
            return values[..., : self.block]
        return np.asarray(values @ (abs(self.matrix) ** 2).astype(values.dtype))

    @cached_property
    def tones_per_symbol(self) -> float:
        """The mean number of tones that hold a symbol's energy, for orthonormal columns."""
        if self._entries is None:
            return 1.0 if self._method == "identity" else float(self.tones)
        return float(np.mean(1 / np.sum(abs(self._entries) ** 4, axis=0)))

    @cached_property
    def for_core(self) -> tuple[str, ComplexArray]:
        """The family and matrix. A few columns short of unitary, the core wants those too."""
        if self._entries is None:
            return self._method, NO_MATRIX
        if self.gram_error > 1e-12 or not 0 < self.tones - self.block < self.block:
            return "matrix", self._entries
        unitary = np.linalg.qr(self._entries, mode="complete").Q
        return "matrix", np.hstack([self._entries, unitary[:, self.block :]])

    def as_table(self) -> dict[str, Any]:
        if self._method == "walsh":
            return {"kind": "matrix", "matrix": to_plain(self.matrix)}
        kind = "matrix" if self._method == "from_matrix" else self._method
        return {"kind": kind, **to_plain(self._arguments)}

    def __repr__(self) -> str:
        if self._method == "walsh":
            return f"Precoder.from_matrix({as_code(self.matrix)})"
        arguments = (f"{key}={as_code(value)}" for key, value in self._arguments.items())
        return f"Precoder.{self._method}({', '.join(arguments)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Precoder) and self.as_table() == other.as_table()

    def __hash__(self) -> int:
        return hash((self.tones, self.block))


def precoder_from_table(table: object) -> Precoder:
    """A precoder as it is, or from a table of its ``kind`` and that class method's keywords."""
    methods: dict[str, Callable[..., Precoder]] = {
        "dct": Precoder.dct,
        "fft": Precoder.fft,
        "identity": Precoder.identity,
        "vandermonde": Precoder.vandermonde,
        "cosine": Precoder.cosine,
        "matrix": Precoder.from_matrix,
    }

    def checked(method: Callable[..., Precoder]) -> Callable[..., Precoder]:
        def call(**keywords: Any) -> Precoder:
            keys = list(inspect.signature(method).parameters)
            if set(keywords) != set(keys):
                raise InputError(f"precoder has the keys {list(keywords)}; give it {keys}")
            return method(**keywords)

        return call

    return from_table("precoder", table, Precoder, {k: checked(m) for k, m in methods.items()})


def _sizes(tones: int, block: int, most: int) -> tuple[int, int]:
    tones, block = whole_number("tones", tones, 1, most), whole_number("block", block, 1, most)
    if block > tones:
        raise InputError(
            f"block = {block} exceeds tones = {tones}, so symbols could not be told apart; "
            "lower block or raise tones"
        )
    return tones, block


def _orthonormal_powers(
    name: str, first: ComplexArray, nodes: ComplexArray, block: int
) -> ComplexArray:
    """Gram-Schmidt on the columns ``first·nodes**b``.

    Arnoldi's recurrence gives the same columns without ever forming the powers, which for all but
    a few choices of nodes are dependent to rounding error.
    """
    tones, block = _sizes(len(nodes), block, limits.MATRIX_SIDE)
    scale = abs(nodes).max() or 1.0
    _, unique = np.unique((nodes / scale).round(12), return_index=True)
    if len(unique) < tones:
        repeated = np.delete(nodes, unique)[0].item()
        raise InputError(f"{name} hold {shown(repeated)} twice; they must be distinct")
    rows = np.zeros((block, tones), np.complex128)
    column = first
    for b in range(block):
        for _ in range(2):  # Once is not enough in floating point.
            column = column - (rows[:b] @ column.conj()).conj() @ rows[:b]
        if (norm := np.linalg.norm(column)) < 1e-13:
            raise InputError(f"{name} lie too close together for block = {block}; spread them out")
        rows[b] = column / norm
        column = rows[b] * nodes / scale
    return frozen(rows.T)
