"""The short run that fits importance sampling to a link. Its frames are then thrown away."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcbs._support.arrays import ComplexArray
from mcbs.link import Link
from mcbs.simulation.methods.frames import Outcome
from mcbs.simulation.methods.importance import (
    TRUE_SHARE,
    Hedge,
    Predictor,
    Proposal,
    blend,
    qualities,
    shares,
    tones_of,
)
from mcbs.simulation.methods.mixture import Mixture, Reals

_FEWEST_FRAMES, _MOST_FRAMES = 48, 192
_MOST_DRAWS, _MOST_TAPS, _LARGEST_GROUP = 8192, 1 << 22, 256


def fit(
    link: Link,
    variance: float,
    simulate: Callable[[ComplexArray], Outcome],
    batch: int,
    frame_cost: float,
    rng: np.random.Generator,
) -> Proposal:
    """``frame_cost`` is in samples of a simulation, and ``batch`` the frames to run at once."""
    frames, draw_cost = min(max(batch, _FEWEST_FRAMES), _MOST_FRAMES), _draw_cost(link, True)
    affordable = min(
        _MOST_DRAWS, _MOST_TAPS // link.chain.span.taps, 4 * frames * frame_cost / draw_cost
    )
    broad, count = _broad_mixture(link, variance), max(frames, int(affordable))
    taps, ratios = broad.draw(link, count, rng)
    quality = qualities(link, taps, variance)
    chosen = _telling(quality, frames, tilted=len(broad.tilts) > 1)
    runs = (simulate(taps[chosen[i : i + batch]]) for i in range(0, len(chosen), batch))
    errors = np.concatenate([outcome.bit_errors for outcome in runs])
    errors = errors if link.user == "all" else errors[:, link.user, None]
    sharing = errors.shape[1] // quality.shape[1]
    errors = errors.reshape(-1, sharing).sum(axis=1).astype(np.float64)
    predictor = _predictor(quality[chosen].reshape(-1, 4), errors, sharing * link.packet_bits)

    weights, scores = broad.weights(ratios), predictor.scores(quality)
    hedge = _hedge(Hedge.measure(quality), shares(weights), shares(weights * scores))
    targets = blend(shares(weights * scores), shares(weights * hedge.scores(quality)))
    targets /= targets.sum()
    mixture, kept = _adapted(broad, ratios, targets)
    mixture = replace(mixture, tones=tones_of(link, predictor.fine))
    draw_cost = _draw_cost(link, predictor.fine)
    # What the mixture alone adds to the variance, and screening could take away. So few draws
    # miss the rare ones that add most, hence the factor.
    gain = 4 * max(count * np.sum(mixture.weights(ratios[:, kept]) * targets**2 / weights) - 1, 0)
    group = min(
        math.sqrt(gain * frame_cost / draw_cost), _LARGEST_GROUP, _MOST_TAPS / link.chain.span.taps
    )
    return Proposal(mixture, predictor, hedge, int(group) if group >= 4 else 1, len(chosen))


def _draw_cost(link: Link, fine: bool) -> float:
    """To draw and screen one frame's channel, in samples of a simulation."""
    context, propagation = link.chain.context, link.propagation
    links = (propagation.users or 1) * context.rx * link.scheme.tx
    screened = links * tones_of(link, fine) * (3 if link.propagation.moves else 1)
    rays = (propagation.users or 1) * link.channel.cost_of_a_draw()
    return 40 + screened + link.chain.span.taps / 2 + rays


def _broad_mixture(link: Link, variance: float) -> Mixture:
    """Laws that put the channel's energy, or a tone's, anywhere from the noise's level up."""
    if (powers := link.channel.gaussian_tap_powers()) is None:
        return Mixture()
    snr = 1 / (max(variance, 1e-20) * link.scheme.tx)
    tilts = [0.0, *(tilt for i in range(-2, 11) if (tilt := snr / 2**i) > 0.2)]
    # Single precision cannot hold a deeper null.
    nulls = (depth for i in (0, 3, 6) if 1 < (depth := snr / 2**i) < 1e10)
    depths = [0.0, *nulls] if np.count_nonzero(powers) > 1 else [0.0]
    laws = [(tilt, depth) for depth in depths for tilt in tilts if not depth or depth > tilt]
    each_tilt, each_depth = zip(*laws, strict=True)
    return Mixture(each_tilt, each_depth, (1 / len(laws),) * len(laws), tones_of(link))


def _telling(quality: Reals, frames: int, tilted: bool) -> np.typing.NDArray[np.intp]:
    """Draws from the worst to the best, for decision feedback and then for a linear receiver."""
    count, worst = len(quality), quality.min(axis=1)
    # Of draws from the true law, only the very worst may have any errors.
    places = np.linspace(0, 1, frames // 2) ** (1.5 if tilted else 4) * (count - 1)
    ranks = np.minimum(np.maximum(places.astype(np.intp), np.arange(len(places))), count - 1)
    return np.concatenate([np.argsort(worst[:, kind])[ranks] for kind in (1, 2)])


def _predictor(quality: Reals, errors: Reals, bits: int) -> Predictor:
    """The likeliest on a grid, for counts with a geometric law, which forgives a wide scatter."""
    most = max(min(errors.max(), bits / 2), 1.0)
    if np.count_nonzero(errors) < 4:
        return Predictor(1, float(quality[:, 1].min()), 8.0, bits / 8)
    slopes, best = np.geomspace(0.02, 30, 14), []
    for kind in range(4):
        values = quality[:, kind]
        low, high = np.quantile(values[errors > 0], [0.3, 1])
        thresholds = np.geomspace(low, 3 * high, 24)
        exponents = slopes[:, None, None] * (values / thresholds[:, None] - 1)
        means = 1 / (1 / most + np.exp(np.minimum(exponents, 40)))
        losses = np.sum((1 + errors) * np.log1p(means) - errors * np.log(means), axis=-1)
        i, j = np.unravel_index(losses.argmin(), losses.shape)
        best.append(
            (losses[i, j], Predictor(kind, float(thresholds[j]), float(slopes[i]), float(most)))
        )
    return min(best, key=lambda pair: pair[0])[1]


def _hedge(measures: Reals, chances: Reals, predicted: Reals) -> Hedge:
    """From all channels down to those that the predictor picks out."""
    order = np.argsort(measures)
    below = chances[order].cumsum()
    rarest = below[np.searchsorted(predicted[order].cumsum(), 0.5)]
    logs = np.linspace(math.log(rarest), 0, 16)
    levels = np.interp(logs, np.log(below), measures[order])
    # The effort fades over the commonest third of that range, which the true law's share covers.
    return Hedge(
        tuple(levels.tolist()), tuple((-logs - np.maximum(logs - logs[0] / 3, 0)).tolist())
    )


def _adapted(broad: Mixture, ratios: Reals, targets: Reals) -> tuple[Mixture, list[int]]:
    """The mixture nearest the targets, by expectation maximisation; and the laws that it keeps."""
    parts = np.array(broad.shares)
    for _ in range(20 if len(parts) > 1 else 0):
        parts = shares(parts * ((targets / (ratios @ parts + 1e-300)) @ ratios))
    # Strong channels with a null are too few for the fit to care, yet too many to do without.
    depths = np.array(broad.depths)
    for j in np.flatnonzero((np.array(broad.tilts) == 0) & (depths > 0)):
        parts[j] += 0.1 * parts[depths == depths[j]].sum()
    kept = [0, *(j for j in range(1, len(parts)) if parts[j] > 0.012)]
    parts = (1 - TRUE_SHARE) * shares(parts[kept])
    parts[0] += TRUE_SHARE
    laws = (tuple(values[j] for j in kept) for values in (broad.tilts, broad.depths))
    return Mixture(next(laws), next(laws), tuple(parts.tolist()), broad.tones), kept
