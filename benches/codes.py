"""The LDPC and Viterbi decoders over our own turbo decoder, their encoders, and early stop."""

from functools import partial
from typing import Any

from decoders import bits_a_second, with_itpp
from timing import at_least, at_most, cpu_seconds, in_turns, show

_NR = {"kind": "NrLdpc", "base_graph": 1, "iterations": 10, "early_stop": False}
#: The code, the message's bits, the target over the turbo decoder, and IT++'s argument.
CASES: dict[str, tuple[dict[str, Any], int, float, str]] = {
    "NR, Z = 128": (_NR, 2816, 1.1, ""),
    "NR, Z = 384": (_NR, 8448, 1.1, ""),
    "Viterbi, K = 7": ({"kind": "Convolutional"}, 1000, 2, "viterbi"),
    "LTE turbo": ({"kind": "LteTurbo", "rate": "1/3"}, 1024, 0, ""),
}


def _received(keys: dict[str, Any], k: int, ebn0_db: Any, frames: int) -> tuple[Any, Any, Any]:
    import numpy as np

    import mcbs
    from numpy_link import keep_heap

    keep_heap()
    code = getattr(mcbs, keys["kind"])(**{key: keys[key] for key in keys if key != "kind"})
    bits = mcbs.dsp.random_bits((frames, k), rng=1)
    coded = code.encode(bits)
    n0 = coded.shape[1] / k / 10 ** (np.resize(ebn0_db, (frames, 1)) / 10)
    noise = np.random.default_rng(2).normal(0, np.sqrt(n0 / 2), coded.shape)
    return code, bits, np.float32(4 / n0 * (1.0 - 2.0 * coded + noise))


def speeds(keys: dict[str, Any], k: int) -> tuple[float, float]:
    """Information bits a second, decoded from float LLRs and encoded."""
    code, bits, llr = _received(keys, k, 2.0, 32 * max(2, 10240 // k))
    works = partial(code.decode, llr, bits=k), partial(code.encode, bits)
    decoding, encoding = (bits.size / cpu_seconds(work, 15) for work in works)
    return decoding, encoding


def with_stragglers(keys: dict[str, Any], k: int) -> float:
    """The time with one hopeless frame in every 16, over that with the same frames sorted."""
    import numpy as np

    code, _, llr = _received(keys, k, [-3.0] + 15 * [6.0], 2048)
    apart = llr[np.argsort(np.arange(len(llr)) % 16, kind="stable")]
    mixed, alone = (cpu_seconds(partial(code.decode, x, bits=k), 9) for x in (llr, apart))
    return mixed / alone


def main() -> bool:
    met = True
    for name, (keys, k, target, rival) in CASES.items():
        rounds = in_turns(bits_a_second, partial(speeds, keys, k))
        show(f"{name}, bit/s", [ours[0] for _, ours in rounds])
        met &= at_least(
            "  over the turbo decoder", [ours[0] / turbo for turbo, ours in rounds], target
        )
        met &= at_most("  encoding over decoding", [ours[0] / ours[1] for _, ours in rounds], 0.1)
        if rival and (rounds := with_itpp(rival, partial(speeds, keys, k))):
            show("  over IT++", [ours[0] / theirs for theirs, ours in rounds])
    for keys in {"kind": "NrLdpc"}, {"kind": "LteTurbo", "early_stop": True, "iterations": 20}:
        rounds = in_turns(partial(with_stragglers, keys, 80), rounds=5)
        met &= at_most(f"{keys['kind']}, mixed over sorted", [r[0] for r in rounds], 1.5)
    return met
