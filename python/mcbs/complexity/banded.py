"""The banded equalizers, tallied on a frame of OTFS."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcbs import _core, dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray
from mcbs.channels import Rayleigh
from mcbs.complexity.cost import Cost, Operations, check_size, from_tally
from mcbs.complexity.sizes import chosen
from mcbs.dsp.constellations import Modulation, bits_per_symbol
from mcbs.errors import whole_number
from mcbs.receivers import BandedEP, BandedLinear
from mcbs.receivers.banded.equalizers import Passes
from mcbs.schemes import OTFS
from mcbs.schemes.block_map import BlockMap, Transform
from mcbs.signals.banded_model import BandedModel

RECEIVERS = {"banded_linear": BandedLinear, "banded_ep": BandedEP}


def banded_cost(
    receiver: BandedLinear,
    given: dict[str, int | None],
    modulation: Modulation,
    rng: np.random.Generator,
) -> Cost:
    name = str(receiver.kind)
    block, spreading, count = chosen(name, given, {"block": 60, "spreading": 16, "taps": 3})
    whole_number("spreading", spreading, 1, limits.SPREADING)
    check_size(name, 50 * block * spreading * (count + 2) ** 2)
    scheme = OTFS(delay_bins=block, doppler_bins=spreading, guard=count - 1)
    bits = dsp.random_bits((1, 1, bits_per_symbol(modulation) * scheme.frame_symbols), rng=rng)
    channel = Rayleigh(taps=count, chip_rate=scheme.frame_chips, doppler_hz=1 / 64)
    taps = channel.draw_moving(1, chips=scheme.frame_chips, rng=rng)
    chips = channel.apply(scheme.transmit(dsp.modulate(bits, modulation)), taps)
    mapping = scheme.block_map(count)
    model = BandedModel.scaled(
        dsp.add_noise(chips, variance=0.05, rng=rng),
        taps[:, :, :, 0],
        np.array([0.05]),
        start=0,
        blocks=mapping.blocks,
        prefix_phases=np.empty(0, np.complex128),
    )
    return passes_cost(receiver, model, mapping, modulation)


def passes_cost(
    receiver: BandedLinear, model: BandedModel, mapping: BlockMap, modulation: Modulation
) -> Cost:
    """Of one frame of OTFS. The channel differs in every block, so nothing is set-up."""
    counts = []

    def tallied(transform: Callable[..., ComplexArray]) -> Transform:
        def run(rows: ComplexArray, code: ComplexArray) -> ComplexArray:
            counts.append(_core.count_kernel("ofdm_demodulate", rows[0].copy()))
            return transform(rows, code)

        return run

    blocks = mapping.blocks
    check_size(str(receiver.kind), 50 * blocks.number * blocks.size * model.taps.shape[-1] ** 2)
    mapping = replace(mapping, spread=tallied(mapping.spread), despread=tallied(mapping.despread))
    passes = Passes(model, mapping, model.chips[:, 0, :0], counted=True)
    receiver.run_passes(passes, modulation)
    total = np.sum(counts + passes.counts, axis=0).tolist()
    return Cost(setup=Operations(), per_block=from_tally(total, "fast", blocks.number))
