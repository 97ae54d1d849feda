"""The cost of a link's own receiver, on frames that the link really sent."""

import copy
from dataclasses import replace

import numpy as np

from mcbs import dsp
from mcbs._support import limits
from mcbs.complexity import banded, counted
from mcbs.complexity.cost import Cost
from mcbs.complexity.single_carrier import rls_cost
from mcbs.complexity.sizes import RlsSizes
from mcbs.dsp.space_time import SpaceTimeCode
from mcbs.errors import InputError
from mcbs.link import Link
from mcbs.receivers import RLS, BandedLinear, ChipReceiver
from mcbs.receivers.banded.base import banded_model
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.tone.kernel import KernelReceiver
from mcbs.schemes import CIBS, OTFS
from mcbs.signals.estimate import Estimate
from mcbs.signals.received_frame import ReceivedFrame


class _Recorder(ChipReceiver):
    """Stands in for the link's receiver, and keeps what that would have been given."""

    def equalize_chips(self, frame: ReceivedFrame, context: ReceiverContext) -> Estimate:
        self.given = frame, context
        shape = len(frame.chips), context.layout.users, context.layout.symbols
        return Estimate(symbols=np.ones(shape, frame.chips.dtype), variance=1.0)


def link_cost(link: Link, schedule: str, ebn0_db: float, rng: np.random.Generator) -> Cost:
    receiver, scheme = counted.countable(link.receiver, schedule), link.scheme
    if link.turbo_passes > 1:
        raise InputError(
            f"turbo_passes = {link.turbo_passes} cannot be counted; .replace(turbo_passes=1) "
            "counts the first pass, and each later one costs at least as much"
        )
    if isinstance(receiver, KernelReceiver):
        return _equalizer_cost(link, receiver, schedule, ebn0_db, rng)
    if isinstance(receiver, RLS) and type(scheme) is CIBS and scheme.codes == "walsh":
        context, code = link.chain.context, SpaceTimeCode.of(scheme.tx)
        tones, taps = scheme.tone_grid(context.taps).precoder.tones, context.rx * code.slots
        silent = (scheme.spreading - scheme.users - 1) * bool(receiver.alpha)
        sizes = RlsSizes(tones, taps, code.streams, scheme.spreading, scheme.users, silent)
        return rls_cost(sizes, schedule, rng)
    if isinstance(receiver, BandedLinear) and type(scheme) is OTFS:
        frame, context = _received(link, 1, ebn0_db, rng)
        mapping = context.block_map()
        model = banded_model(frame, mapping, context.layout.chip_power)
        return banded.passes_cost(receiver, model, mapping, context.modulation)
    where = "CIBS with Walsh codes" if isinstance(receiver, RLS) else "OTFS"
    raise InputError(
        f"{type(receiver).__name__} is counted only on {where}, since not all of its work on this "
        f"{type(scheme).__name__} is in a kernel that counts; use that scheme"
    )


def _equalizer_cost(
    link: Link, receiver: KernelReceiver, schedule: str, ebn0_db: float, rng: np.random.Generator
) -> Cost:
    needs = link.chain.needs
    assert needs.problem is not None
    frames = counted.frames_for(receiver, needs.problem)
    fit = max(1, limits.FRAME_SAMPLES // (link.layout.air_chips * link.scheme.users))
    frame, context = _received(link, min(frames, fit), ebn0_db, rng)
    model = next(iter(context.front_end(needs.overlap_add).models(frame)))
    # A search takes long, and its cost follows the channel more than the block.
    blocks = 1 if frames > 1 or schedule == "paper" else None
    model = model.piece(slice(1 if frames == 1 else None), slice(blocks))
    return counted.equalizer_cost(receiver, schedule, model, context.modulation)


def _received(
    link: Link, frames: int, ebn0_db: float, rng: np.random.Generator
) -> tuple[ReceivedFrame, ReceiverContext]:
    bits = dsp.random_bits((frames, link.scheme.users, link.packet_bits), rng=rng)
    taps, n0 = link.draw_taps(frames, rng=rng), link.noise_variance(ebn0_db)
    chips = link.transmit(bits, taps=taps if link.layout.precoding else None, rng=rng)
    received = dsp.add_noise(link.propagate(chips, taps), variance=n0, rng=rng)
    twin, recorder = copy.copy(link), _Recorder()
    vars(twin)["chain"] = replace(link.chain, receiver=recorder)
    twin.receive(received, taps, noise_variance=n0, rng=rng)
    return recorder.given
