"""Building blocks on arrays.

Batch axes lead. Single precision in gives single precision out; anything else gives double.
Inputs are never changed, and every kernel releases the GIL.
"""

from mcbs.dsp.adapt import rls
from mcbs.dsp.channel import add_noise, fir, frequency_response, moving_fir
from mcbs.dsp.detect import sphere_decode
from mcbs.dsp.linalg import cholesky, ldl, lu
from mcbs.dsp.modem import constellation, demodulate, llr, modulate, random_bits
from mcbs.dsp.power import papr_ccdf, water_fill
from mcbs.dsp.transform import dct, despread, idct, ofdm_demodulate, ofdm_modulate, spread

__all__ = [
    "add_noise",
    "cholesky",
    "constellation",
    "dct",
    "demodulate",
    "despread",
    "fir",
    "frequency_response",
    "idct",
    "ldl",
    "llr",
    "lu",
    "modulate",
    "moving_fir",
    "ofdm_demodulate",
    "ofdm_modulate",
    "papr_ccdf",
    "random_bits",
    "rls",
    "sphere_decode",
    "spread",
    "water_fill",
]
