"""Putting a link's parts together, and refusing those that do not go together."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, complex_array
from mcbs._support.overrides import calling, require_signature
from mcbs._support.randomness import generator
from mcbs.channels.base import chip_rate_of
from mcbs.coding import Code
from mcbs.errors import InputError, at_most, shown, whole_number, within
from mcbs.impairments.cascade import NOTHING, Declared, declares
from mcbs.link.bit_mapper import BitMapper
from mcbs.link.chain import Chain
from mcbs.link.frame_span import FrameSpan
from mcbs.link.radios import Radios
from mcbs.link.transmission import Transmission
from mcbs.receivers import Receiver
from mcbs.receivers.context import ReceiverContext
from mcbs.receivers.csi import ChannelEstimator
from mcbs.receivers.csi.given import PerfectCSI
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.moving_taps import mean_over

#: The chips over which the mean power is measured.
_POWER_CHIPS = 1 << 20


def assembled(
    link: Transmission,
    receiver: Receiver,
    estimator: ChannelEstimator,
    code: Code | None,
    turbo_passes: int,
    radios: Radios,
) -> Chain:
    require_signature(receiver, "equalize", "model", "modulation" + " priors" * (turbo_passes > 1))
    require_signature(receiver, "equalize_chips", "frame context")
    require_signature(estimator, "estimate", "frame context", "rng")
    for impairment in radios.tx + radios.rx:
        if declares([impairment]):
            require_signature(impairment, "apply_in_link", "chips context", "rng")
        else:
            require_signature(impairment, "apply", "chips", "rng")
    radios.check()
    context = _context(link, estimator, radios)
    needs = receiver.link_requirements(context)
    context = replace(context, reads_taps=needs.reads_taps)
    if needs.training != "none" and type(estimator) is not PerfectCSI:
        raise InputError(
            f"csi = {shown(getattr(estimator, 'kind', estimator))} would change nothing, since "
            f"this {type(receiver).__name__} learns its weights without the taps; leave it out"
        )
    estimator.check_link(context)
    mapper = BitMapper(link.layout, link.modulation, code, _training(link, estimator))
    if turbo_passes > 1:
        with within(f"turbo_passes = {turbo_passes}"):
            _check_turbo_equalization(context, receiver, mapper)
    age = _age_in_chips(link, estimator.csi_model(context.uplink).age)
    span = FrameSpan(context, link.propagation, needs, age)
    fix = "lower blocks, users, the channel's length or speed, or the CSI's age"
    at_most("a frame would hold {} numbers at once", span.samples, 4 * limits.FRAME_SAMPLES, fix)
    return Chain(
        context=context,
        mapper=mapper,
        radios=radios,
        propagation=link.propagation,
        estimator=estimator,
        receiver=receiver,
        needs=needs,
        span=span,
        turbo_passes=turbo_passes,
    )


def _context(link: Transmission, estimator: ChannelEstimator, radios: Radios) -> ReceiverContext:
    propagation = link.propagation
    rx, taps, csi = propagation.rx, propagation.taps, estimator.csi_model(propagation.uplink)
    whole_number("rx · chips in a frame", rx * link.scheme.frame_chips, 1, limits.FRAME_SAMPLES)
    at_most("the channel would have {} taps", taps, limits.TAPS, "lower max_offset")
    if rx > 1 and link.layout.precoding in ("prefilter", "tone beams"):
        raise InputError(
            f"rx = {rx} must be 1, since the precoding is for one antenna; "
            "transmit = 'msnr', 'aoa' and 'alamouti' take more"
        )
    moves = propagation.moves or declares(radios.tx + radios.rx)
    return ReceiverContext(
        scheme=link.scheme,
        layout=link.layout,
        modulation=link.modulation,
        rx=rx,
        taps=taps,
        paths=propagation.paths,
        uplink=propagation.uplink,
        by_user=propagation.uplink or (csi.estimated and not csi.tracks),
        by_codeword=csi.noisy or csi.tracks or (moves and not csi.estimated),
        noisy_csi=csi.noisy,
        statistics=cache(partial(propagation.statistics, link.layout.chips)),
    )


def _training(link: Transmission, estimator: ChannelEstimator) -> ComplexArray:
    with calling(estimator, "training_symbols(scheme)"):
        known = complex_array("symbols", estimator.training_symbols(link.scheme), "symbols")
        if len(known) >= link.layout.symbols:
            raise InputError(
                f"its {len(known)} symbols leave no data in a frame of {link.layout.symbols}; "
                "lengthen the frame"
            )
    return known


def _check_turbo_equalization(
    context: ReceiverContext, receiver: Receiver, mapper: BitMapper
) -> None:
    if not (mapper.coder and mapper.coder.gives_extrinsic):
        raise InputError("it needs a code that writes extrinsic; give one, or leave it out")
    if not receiver.takes_priors:
        raise InputError(
            f"{type(receiver).__name__} takes no priors; use PerTone, BlockLinear, "
            "ExpectationPropagation or a banded receiver, or your own with takes_priors = True"
        )
    if context.layout.precoding:
        raise InputError("a mobile decodes only its own packet under precoding; leave it out")


def _age_in_chips(link: Transmission, seconds: float) -> int:
    if not (seconds and link.propagation.moves):
        return 0
    if (chip_rate := chip_rate_of(link.channel)) is None:
        raise InputError(
            f"age = {seconds:g} is in seconds, and this channel has no chip_rate; "
            "use Rayleigh or SpatialChannel"
        )
    return min(round(seconds * chip_rate), limits.ANY // 2)


def _trial_frames(chain: Chain, frames: int) -> ComplexArray:
    """Always the same random frames, before any impairment."""
    rng, layout, csi = generator(0), chain.layout, None
    bits = dsp.random_bits((frames, layout.users, chain.mapper.bits), rng=rng)
    if layout.precoding:
        taps = chain.propagation.draw(frames, layout.chips, rng, np.complex64)
        csi = ChannelEstimate(mean_over(taps, layout.spans / layout.chips))
    return chain.modulate(chain.mapper.symbols("bits", bits, np.complex64), csi=csi)[0]


def trial_signal(chain: Chain) -> ComplexArray:
    """About a million chips, with a frame for each radio: (frames, antennas, chips)."""
    senders = chain.propagation.users or 1
    frames = max(2, _POWER_CHIPS // (senders * chain.propagation.tx * chain.layout.chips))
    chips = _trial_frames(chain, frames)
    return chips.reshape(-1, *chips.shape[-2:])


def mean_power(chain: Chain) -> float:
    """Of one antenna's chips, without those that are always silent."""
    powers = abs(trial_signal(chain).reshape(-1, chain.layout.chips)) ** 2
    means = powers.mean(axis=0, dtype=np.float64)
    return float(means[means > 1e-9 * means.max()].mean())


def steady_declaration(chain: Chain) -> Declared:
    """What the transmitter's impairments declare, for a receiver that did not see them work."""
    if not (declares(chain.radios.tx) or chain.radios.pulse):
        return NOTHING
    first, second = (
        chain.radios.sent(_trial_frames(chain, 2), None, None, seed)[1] for seed in range(2)
    )
    pairs = ((a, b) for a, b in zip(first, second, strict=True) if a is not None and b is not None)
    if not all(np.allclose(a, b[:1]) for a, b in pairs):
        raise InputError(
            "the tx_impairments declare a gain or a distortion that differs from frame to frame, "
            "which link.receive cannot know; use simulate, or receive with "
            ".replace(tx_impairments=[]) and taps of your own"
        )
    rotation = None if first.rotation is None else first.rotation[:1]
    return Declared(first.gain[:1], first.distortion[:1], rotation)
