from typing import Any, TypeAlias, final

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Model: TypeAlias = tuple[_Array, _Array, _Array, str, _Array, bool]
_Counts: TypeAlias = list[int]
_Codes: TypeAlias = tuple[str, _Array]
_Design: TypeAlias = tuple[list[int], list[bool]]
_Constellation: TypeAlias = int | _Array
_Guard: TypeAlias = tuple[bool, int]
_Estimates: TypeAlias = tuple[_Array, _Array]
_Arrays: TypeAlias = tuple[_Array, ...]
_Banded: TypeAlias = tuple[_Arrays, tuple[int, int, int, int, bool]]

__all__ = [
    "VERSION",
    "ParityChecks",
    "add_noise",
    "all_within",
    "amplify",
    "banded_lmmse",
    "banded_posterior",
    "banded_update",
    "block_dfe",
    "block_linear",
    "cholesky",
    "combine",
    "correlate",
    "count_bit_errors",
    "count_kernel",
    "count_single_carrier_demodulate",
    "decode",
    "delay_doppler_rake",
    "demodulate",
    "despread",
    "distance",
    "draw_model",
    "encode",
    "expectation_propagation",
    "expected_bit_errors",
    "find_word",
    "fingers",
    "fir",
    "frequency_response",
    "imbalance",
    "instruction_set",
    "ldl",
    "least_squares",
    "llr",
    "lu",
    "mapped_ofdm",
    "modulate",
    "null_scores",
    "ofdm_demodulate",
    "ofdm_modulate",
    "orthogonal_weights",
    "oscillate",
    "per_tone",
    "per_tone_with_noise_variance",
    "precode",
    "precode_adjoint",
    "prefilter",
    "qualities",
    "quantise",
    "random_bits",
    "resample",
    "single_carrier_demodulate",
    "single_carrier_modulate",
    "soft_symbols",
    "space_time_encode",
    "sphere",
    "sphere_decode",
    "spread",
    "spread_ofdm_demodulate",
    "spread_ofdm_modulate",
    "sum_rays",
    "textbook_block",
    "textbook_per_tone",
    "textbook_rls",
    "tree",
    "turbo_permutation",
    "viterbi",
]

VERSION: str

def instruction_set() -> str: ...
def all_within(values: _Array, limit: float) -> bool: ...

# banded
def banded_lmmse(model: _Banded, prior: _Arrays, count: bool, out: _Arrays) -> _Counts: ...
def banded_posterior(
    symbols: _Array, points: _Constellation, priors: _Array, count: bool, out: _Arrays
) -> _Counts: ...
def banded_update(
    posterior: _Arrays, observed: _Arrays, damping: float, count: bool, beliefs: _Arrays
) -> _Counts: ...
def delay_doppler_rake(
    model: _Banded,
    set: _Codes,
    used: tuple[int, int],
    scrambling: _Array,
    points: _Constellation,
    sweeps: int,
    out: _Arrays,
) -> None: ...

# channel
def add_noise(signal: _Array, variance: float, key: bytes) -> None: ...
def fir(
    chips: _Array, taps: _Array, instants: int, noise: tuple[float, bytes] | None, out: _Array
) -> None: ...
def sum_rays(
    departure: _Array,
    arrival: _Array,
    phase: _Array,
    heading: _Array,
    spacings: list[float],
    out: _Array,
) -> None: ...
def qualities(taps: _Array, tones: int, snr: float, out: _Array) -> None: ...
def null_scores(taps: _Array, tones: int, nulls: list[tuple[int, float]], out: _Array) -> None: ...
def draw_model(
    symbols: _Array,
    theta: tuple[str, _Array],
    gain: _Array,
    noise: tuple[float, bytes],
    out: _Array,
) -> None: ...
def frequency_response(taps: _Array, gain: _Array) -> None: ...

# adapt
def least_squares(
    inputs: _Array,
    targets: _Array,
    row_weights: list[float],
    forgetting: float,
    count: bool,
    weights: _Array,
) -> _Counts: ...
def textbook_rls(
    chips: _Array, codes: _Array, pilot: _Array, forgetting: float, weights: _Array
) -> _Counts: ...

# codes
def correlate(chips: _Array, set: _Codes, schedule: str | None, out: _Array) -> _Counts: ...
def single_carrier_modulate(
    symbols: _Array, set: _Codes, scrambling: _Array, table: _Design, chips: _Array
) -> None: ...
def single_carrier_demodulate(
    chips: _Array,
    set: _Codes,
    scrambling: _Array,
    table: _Design,
    block: int,
    weights: tuple[_Array, int] | None,
    out: _Array,
) -> None: ...
def count_single_carrier_demodulate(
    chips: _Array, set: _Codes, scrambling: _Array, table: _Design, block: int, out: _Array
) -> _Counts: ...
def fingers(
    chips: _Array, starts: _Array, delays: list[int], scrambling: _Array, out: _Array
) -> None: ...

# space_time
def space_time_encode(blocks: _Array, table: _Design, reverse: bool, out: _Array) -> None: ...
def orthogonal_weights(gain: _Array, table: _Design, weights: _Array, combined: _Array) -> None: ...
def combine(input: _Array, weights: _Array, first_code: int, out: _Array) -> None: ...

# equalize
def per_tone(model: _Model, criterion: str, out: _Estimates) -> _Counts: ...
def per_tone_with_noise_variance(model: _Model, criterion: str, out: _Estimates) -> _Counts: ...
def block_linear(model: _Model, criterion: str, out: _Estimates) -> _Counts: ...
def block_dfe(
    model: _Model, criterion: str, points: _Constellation, out: _Estimates
) -> _Counts: ...
def expectation_propagation(
    model: _Model,
    points: _Constellation,
    priors: _Array,
    iterations: int,
    damping: float,
    out: _Estimates,
) -> _Counts: ...
def distance(model: _Model, points: _Constellation, out: _Estimates) -> _Counts: ...
def prefilter(
    taps: _Array,
    errors: tuple[float, bytes] | None,
    data: _Array,
    grid: tuple[int, _Array],
    chips: _Array,
    amplitudes: _Array,
) -> None: ...
def tree(model: _Model, points: _Constellation, out: _Estimates) -> _Counts: ...
def viterbi(model: _Model, points: _Constellation, memory: int, out: _Estimates) -> _Counts: ...
def sphere(
    model: _Model, points: _Constellation, budget: int, out: _Estimates, cut_short: _Array
) -> _Counts: ...
def sphere_decode(
    matrices: _Array,
    y: _Array,
    points: _Constellation,
    budget: int,
    symbols: _Array,
    cut_short: _Array,
) -> None: ...
def textbook_block(
    model: _Model, criterion: str, feedback: _Constellation | None, out: _Estimates
) -> _Counts: ...
def textbook_per_tone(model: _Model, criterion: str, out: _Estimates) -> _Counts: ...

# count
def count_kernel(name: str, matrix: _Array) -> _Counts: ...

# linalg
def cholesky(matrices: _Array) -> None: ...
def ldl(matrices: _Array, pivots: _Array) -> None: ...
def lu(matrices: _Array, orders: _Array) -> None: ...

# modem
def random_bits(key: bytes, bits: _Array) -> None: ...
def modulate(bits: _Array, points: _Constellation, symbols: _Array) -> None: ...
def demodulate(symbols: _Array, points: _Constellation, bits: _Array) -> bool: ...
def llr(
    symbols: _Array, variance: _Array, priors: _Array, points: _Constellation, out: _Array
) -> None: ...
def soft_symbols(llr: _Array, points: _Constellation, out: _Arrays) -> None: ...
def count_bit_errors(sent: _Array, decided: _Array, errors: _Array) -> None: ...
def expected_bit_errors(
    sent: _Array, mean: _Array, variance: _Array, points: _Constellation, errors: _Array
) -> None: ...

# transform
def precode(symbols: _Array, family: str, matrix: _Array, out: _Array) -> None: ...
def precode_adjoint(spectra: _Array, family: str, matrix: _Array, out: _Array) -> None: ...
def spread(blocks: _Array, scrambling: _Array, chips: _Array) -> None: ...
def despread(chips: _Array, scrambling: _Array, blocks: _Array) -> None: ...
def ofdm_modulate(spectra: _Array, guard: _Guard, chips: _Array) -> None: ...
def ofdm_demodulate(chips: _Array, guard: _Guard, spectra: _Array) -> None: ...
def mapped_ofdm(values: _Array, order: _Array, prefix: int, back: bool, chips: _Array) -> None: ...
def spread_ofdm_modulate(
    symbols: _Array,
    theta: tuple[str, _Array],
    order: _Array,
    scrambling: _Array,
    guard: _Guard,
    chips: _Array,
) -> None: ...
def spread_ofdm_demodulate(
    chips: _Array, scrambling: _Array, guard: _Guard, spectra: _Array
) -> None: ...

# radio
def amplify(limit: float, smoothness: float, gain: float, signal: _Array) -> None: ...
def oscillate(
    frequencies: _Array, noise: tuple[float, bytes], start: int, signal: _Array, phasors: _Array
) -> None: ...
def imbalance(matrix: list[float], signal: _Array) -> None: ...
def quantise(steps: _Array, bits: int, signal: _Array) -> None: ...
def resample(
    signal: _Array, taps: _Array, phases: int, starts: _Array, steps: _Array, out: _Array
) -> None: ...
def find_word(
    chips: _Array, word: _Array, reach: float, scores: _Array, frequencies: _Array
) -> None: ...

# coding
@final
class ParityChecks:
    def __new__(cls, columns: int, rows: list[list[int]]) -> ParityChecks: ...
    def message_positions(self) -> list[int]: ...

_Code: TypeAlias = ParityChecks | tuple[Any, ...]

def turbo_permutation(k: int) -> list[int]: ...
def encode(code: _Code, bits: _Array, sent: _Array) -> None: ...
def decode(
    code: _Code,
    schedule: tuple[str, int, bool],
    llr: _Array,
    bits: int,
    extrinsic: bool,
    out: _Array,
) -> None: ...
