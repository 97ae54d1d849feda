"""What a link finds out about a user's scheme by trying it, once and without noise."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from mcbs import dsp
from mcbs._support import limits
from mcbs._support.arrays import ComplexArray, real_number
from mcbs._support.overrides import is_built_in, overrides, takes
from mcbs._support.randomness import generator
from mcbs.errors import InputError, doubt, whole_number
from mcbs.schemes import Scheme
from mcbs.schemes.front_end import ChannelShape
from mcbs.schemes.layout import FrameLayout
from mcbs.schemes.linear import require_linear
from mcbs.signals.channel_estimate import ChannelEstimate
from mcbs.signals.received_frame import ReceivedFrame
from mcbs.signals.tone_model import ToneModel

#: The chips over which energy is measured.
_CHIPS = 1 << 20
#: The samples over which a front end's noise is measured, to about 1 %.
_NOISE_SAMPLES = 1 << 14


def layout_of(scheme: Scheme, channel: ChannelShape, mean: complex) -> FrameLayout:
    """The scheme's own if it states one, and else the one that probing finds.

    ``mean`` is that of the constellation's points.
    """
    layout = _layout(scheme, channel)
    if abs(mean) < 1e-9:
        return layout
    if layout.precoding:
        raise InputError(
            "precoding needs a constellation whose points have a mean of 0; centre them"
        )
    # The symbols' common part adds up coherently in the chips.
    ratio = _measure(scheme, mean)[0] / _measure(scheme)[0]
    all_counts = math.isclose(layout.energy, layout.charged_energy())
    energy = layout.energy * ratio if all_counts else layout.energy
    return replace(layout, energy=energy, charged_energy=lambda: ratio * layout.charged_energy())


def _layout(scheme: Scheme, channel: ChannelShape) -> FrameLayout:
    stated, name = scheme.frame_layout(), type(scheme).__name__
    if stated is None:
        return _probed(scheme, channel)
    if is_built_in(type(scheme)):
        return stated
    senders, receives = ["transmit", "modulate"], stated.despreading == "tones"
    needed = {
        "scrambling_code": (senders + ["tone_model", "front_end"] * receives) * stated.scrambled,
        "pilot_symbols": senders * stated.pilots,
    }
    fresh = all(takes(getattr(scheme, method), key) for key in needed for method in needed[key])
    layout = replace(stated, fresh_codes=fresh)
    if overrides(scheme, "symbol_energy"):
        energy = _stated_energy(scheme) or stated.energy
        scale = energy / stated.energy
        layout = replace(
            layout, energy=energy, charged_energy=lambda: scale * stated.charged_energy()
        )
    if overrides(scheme, "transmit") or stated.precoding:
        return layout
    if overrides(scheme, "modulate", "front_end") and (receives or overrides(scheme, "front_end")):
        # Downlink and within the guard, where the parent's front end is exact.
        _require_match(
            scheme, layout, ChannelShape(channel.rx, min(channel.taps, layout.guard + 1), False)
        )
    if overrides(scheme, "modulate"):
        sent = _measure(scheme)[0] / (1 + layout.pilots / layout.users)
        if not 0.95 < sent / layout.charged_energy() < 1.05:
            raise InputError(
                f"{name}.modulate sends {sent / layout.charged_energy():.3g} times the energy that "
                f"its symbol_energy = {layout.energy:.4g} stands for; write symbol_energy too"
            )
    return layout


def _probed(scheme: Scheme, channel: ChannelShape) -> FrameLayout:
    name, memory = type(scheme).__name__, channel.taps - 1
    (sent, used), stated = _measure(scheme), _stated_energy(scheme)
    if not sent:
        raise InputError(f"{name}.modulate sends nothing; it must carry the symbols")
    if stated and stated > 1.02 * sent:
        raise InputError(
            f"{name}.symbol_energy = {stated:.4g}, but modulate sends only {sent:.4g} for each "
            "symbol; correct it, or leave it out to have it measured"
        )
    layout = FrameLayout(
        users=scheme.users,
        symbols=scheme.frame_symbols,
        chips=scheme.frame_chips,
        energy=stated or sent,
        charged_energy=lambda: sent,
        guard=memory,
        block_chips=scheme.frame_chips,
        guard_key=f"the guard of {name}",
    )
    if overrides(scheme, "front_end", "tone_model"):
        layout = replace(layout, guard=_require_match(scheme, layout, channel))
        _check_noise_and_energy(scheme, layout, channel)
        return layout
    if stated and stated < 0.98 * sent:
        doubt(
            f"{name}.symbol_energy = {stated:.4g} leaves part of the {sent:.4g} that it sends "
            "uncharged, yet the receiver gathers it all, which flatters the curves; write a "
            "front_end that drops that part, or leave symbol_energy out"
        )
    return replace(layout, silence=max(0, used + memory - layout.chips))


def check_sizes(scheme: Scheme) -> None:
    if scheme.frame_layout():
        return
    most = {"tx": limits.ANTENNAS, "users": limits.SPREADING}
    for key in "frame_symbols", "frame_chips", "users", "tx", "frame_gap":
        name = f"{type(scheme).__name__}.{key}"
        if not hasattr(type(scheme), key) and not hasattr(scheme, key):
            raise InputError(f"{name} is missing; give it as an attribute or a property")
        value = getattr(scheme, key)
        if callable(value):
            raise InputError(f"{name} is a method; put @property above it")
        if isinstance(value, float):
            raise InputError(f"{name} = {value} must be an int; divide with //")
        whole_number(name, value, int(key != "frame_gap"), most.get(key, limits.FRAME_SAMPLES))


def _stated_energy(scheme: Scheme) -> float | None:
    value: Any = scheme.symbol_energy
    if value is None:
        return None
    name = f"{type(scheme).__name__}.symbol_energy"
    return real_number(name, value() if callable(value) else value, 1e-18, 1e18)


def _symbols(scheme: Scheme, frames: int, rng: np.random.Generator) -> ComplexArray:
    bits = dsp.random_bits((frames, scheme.users, 2 * scheme.frame_symbols), rng=rng)
    return dsp.modulate(bits)


def trial_chips(scheme: Scheme, mean: complex = 0) -> ComplexArray:
    """Frames whose moments are those of all data, for symbols of unit energy and this mean."""
    size, rng = scheme.users * scheme.frame_symbols, generator(0)
    frames = max(2, _CHIPS // (scheme.tx * scheme.frame_chips + size))
    if size <= 4 * frames:
        # Over orthogonal frames the mean is exact for a linear scheme.
        rows: ComplexArray = np.fft.fft(np.eye(size)).reshape(
            size, scheme.users, scheme.frame_symbols
        )
        rounds = max(1, frames // size // 4)
        symbols: ComplexArray = (_symbols(scheme, rounds, rng)[:, None] * rows).reshape(
            -1, *rows.shape[1:]
        )
    else:
        symbols = _symbols(scheme, frames, rng)
    if mean:
        symbols = mean + math.sqrt(1 - abs(mean) ** 2) * np.concatenate([symbols, -symbols])
    return scheme.transmit_downlink(symbols)


def _measure(scheme: Scheme, mean: complex = 0) -> tuple[float, int]:
    """The mean energy sent for each symbol, and the chips up to the last that holds any."""
    powers = np.mean(np.sum(abs(trial_chips(scheme, mean)) ** 2, axis=1), axis=0)
    return float(powers.sum()) / (scheme.users * scheme.frame_symbols), int(
        np.flatnonzero(powers).max(initial=-1)
    ) + 1


def require_linear_scheme(scheme: Scheme) -> None:
    probe = 2 * dsp.add_noise(np.zeros((4, scheme.users, scheme.frame_symbols)), variance=1, rng=0)
    require_linear(type(scheme).__name__, scheme.transmit_downlink, probe)


def _require_match(scheme: Scheme, layout: FrameLayout, channel: ChannelShape) -> int:
    """The longest memory, up to the channel's, for which the front end matches the transmitter."""
    require_linear_scheme(scheme)

    def error(taps: int) -> float:
        return _mismatch(scheme, layout, channel, taps)

    if error(channel.taps) < 1e-3:
        return channel.taps - 1
    for taps in range(1, min(channel.taps, 2) + 1):
        if (found := error(taps)) >= 1e-3:
            raise InputError(
                f"the front end of {type(scheme).__name__} does not match its modulate: without "
                f"noise, on {taps} tap{'s' * (taps > 1)} and {channel.rx} receive "
                f"antenna{'s' * (channel.rx > 1)}, y is off gain·Θ·symbols by {found:.0%}. Check "
                "the scale of its FFTs, its guard, and that it uses all the antennas and taps"
            )
    return bisect_left(range(1, channel.taps), True, key=lambda taps: error(taps) >= 1e-3) - 1


def _model(
    scheme: Scheme, layout: FrameLayout, received: ComplexArray, taps: ComplexArray
) -> ToneModel:
    """``taps`` is (frames, users or 1, rx, tx, taps)."""
    frame = ReceivedFrame(
        chips=received,
        length=layout.chips,
        scrambling_code=layout.scrambling(None, received),
        csi=ChannelEstimate(taps[:, :, None]),
        noise_variance=1.0,
    )
    shape = ChannelShape(received.shape[1], taps.shape[-1], taps.shape[1] > 1)
    (model,) = scheme.front_end_for(shape, layout, False).models(frame)
    return model


def _mismatch(scheme: Scheme, layout: FrameLayout, channel: ChannelShape, used: int) -> float:
    """Of two random frames, each after another, on channels whose first taps are random."""
    rng, senders = generator(0), scheme.users if channel.by_user else 1
    symbols = _symbols(scheme, 4, rng)
    chips = (
        scheme.transmit_uplink(symbols, None)
        if channel.by_user
        else scheme.transmit_downlink(symbols)[:, None]
    )
    gap = np.zeros((*chips[:2].shape[:-1], min(scheme.frame_gap, channel.taps)))
    taps = dsp.add_noise(
        np.zeros((2, senders, channel.rx, scheme.tx, channel.taps)), variance=1, rng=rng
    )
    taps[..., used:] = 0
    arrived = dsp.fir(np.concatenate([chips[2:], gap, chips[:2]], axis=-1), taps).sum(axis=1)
    model = _model(scheme, layout, np.ascontiguousarray(arrived[..., -layout.chips :]), taps)
    sent = layout.to_blocks(symbols[:2]).reshape(2, -1, model.precoder.block)
    expected = model.gain.reshape(2, -1, model.precoder.tones) * model.precoder.apply(sent)
    size = float(np.linalg.norm(expected))
    return float(np.linalg.norm(model.y - expected)) / size if size else 1.0


def _check_noise_and_energy(scheme: Scheme, layout: FrameLayout, channel: ChannelShape) -> None:
    name, frames = type(scheme).__name__, math.ceil(_NOISE_SAMPLES / layout.symbols) + 1
    frames = min(frames, max(2, 4 * _CHIPS // (channel.rx * layout.chips)))
    senders = scheme.users if channel.by_user else 1
    taps = np.zeros((frames, senders, channel.rx, scheme.tx, channel.taps), np.complex128)
    taps[..., 0] = channel.rx**-0.5
    quiet = np.zeros((frames, channel.rx, layout.chips), np.complex128)
    noisy = dsp.add_noise(quiet, variance=1, rng=0)
    model, bare = (_model(scheme, layout, received, taps) for received in (noisy, quiet))
    noise = float(np.mean(abs(model.y - bare.y) ** 2))
    if not 0.7 < noise / max(float(model.noise_variance.mean()), 1e-30) < 1.4:
        doubt(
            f"for N0 = 1, {name}.front_end leaves noise of variance {noise:.3g} on its tones, but "
            f"says {model.noise_variance.mean():.3g}; MMSE receivers and LLRs will suffer. Use "
            "unitary FFTs, or scale its noise_variance"
        )
    probe = model.precoder.apply(
        _symbols(scheme, frames, generator(0)).reshape(frames, -1, model.precoder.block)
    )
    arrived = np.sum(abs(model.gain.reshape(frames, -1, model.precoder.tones) * probe) ** 2)
    gathered = float(arrived) / (frames * scheme.users * scheme.frame_symbols) / max(noise, 1e-30)
    if scheme.tx == 1 and gathered > 1.1 * layout.energy:
        raise InputError(
            f"{name}.symbol_energy = {layout.energy:.4g}, but its front end gathers "
            f"{gathered:.3g} for each symbol; correct it, or leave it out to have it measured"
        )
