"""From ``rng=`` arguments to generators and kernel keys, and fixed pseudo-random sequences."""

import hashlib
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcbs.errors import InputError, shown

Rng: TypeAlias = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None


def generator(rng: Rng) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng = {shown(rng)} must be a whole number from 0 up, a numpy Generator or None"
        ) from None


def kernel_key(rng: Rng) -> bytes:
    """The 32 bytes that select one of the core's random streams."""
    return generator(rng).bit_generator.random_raw(4).tobytes()


def fixed_words(label: str, count: int) -> NDArray[np.uint64]:
    """Words that depend on the label alone. NumPy's streams may change between its releases."""
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(8 * count), dtype="<u8")
