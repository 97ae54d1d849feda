"""Which method a point gets."""

from dataclasses import replace

from mcbs.errors import InputError
from mcbs.link import Link
from mcbs.simulation.batch import FrameGenerator
from mcbs.simulation.methods import conditional, equivalent, steering
from mcbs.simulation.stop import Stop

METHODS = "auto", "fast", "waveform", "equivalent", "conditional", "importance"

#: A trial run of this many samples is short enough for any point.
_SHORT_TRIAL = 2e7
#: Weighted frames typically have this variance, over their squared mean.
_USUAL_VARIANCE = 1.5
#: The frames in error from which counting's own variance can be judged.
_TELLING = 12
#: Importance sampling's predictions flatter it by about this much.
_MARGIN = 2


def chosen_method(link: Link, method: str, metric: str = "ber") -> str:
    """What ``method`` means for this link, if it applies. ``"fast"`` is left for each point."""
    if method == "auto" or (method == "fast" and not weighted_method(link, metric)):
        return "equivalent" if equivalent.is_exact(link) else "waveform"
    if method == "conditional" and metric == "fer":
        raise InputError("method = 'conditional' gives no FER to stop by; use 'fast'")
    obstacle = {"equivalent": equivalent.obstacle, "conditional": conditional.obstacle}.get(method)
    if obstacle and (reason := obstacle(link)):
        other = "auto" if method == "equivalent" else "fast"
        raise InputError(f"method = {method!r} does not apply, since {reason}; use {other!r}")
    if method == "importance" and link.channel.is_deterministic() and not steering.applies(link):
        raise InputError(
            f"method = 'importance' cannot steer this link's noise, so it only draws bad channels "
            f"more often, and {type(link.channel).__name__} has only one; use 'fast'"
        )
    return method


def weighted_method(link: Link, metric: str) -> str | None:
    """The best for rare errors, if any beats counting."""
    if metric == "ber" and not conditional.obstacle(link):
        return "conditional"
    return "importance" if steering.applies(link) or not link.channel.is_deterministic() else None


def quickest(generator: FrameGenerator, stop: Stop) -> FrameGenerator:
    """The frames that decide it are thrown away, so the choice brings no bias."""
    link = generator.link
    plain = replace(generator, method=chosen_method(link, "auto"))
    weighted = replace(generator, method=weighted_method(link, stop.metric) or plain.method)
    if weighted.trial_cost > max(stop.max_frames * plain.frame_cost, _SHORT_TRIAL):
        return plain
    # A point needs this many frames for each unit of their relative variance.
    frames = min((1.96 / max(stop.precision, 1e-9)) ** 2, stop.max_frames)
    work = weighted.trial_cost + _USUAL_VARIANCE * frames * weighted.frame_cost
    if _has_less_variance(plain, min(work / plain.frame_cost / frames, 64)):
        return plain
    weighted = weighted.fitted()
    if weighted.method == "conditional" or weighted.blocks == "steered":
        return weighted
    if not (proposal := weighted.proposal):
        return plain
    pays = proposal.gain * plain.frame_cost > _MARGIN * weighted.frame_cost
    out_of_reach = proposal.gain * proposal.spread * frames > stop.max_frames
    return weighted if pays or (out_of_reach and proposal.gain > _MARGIN) else plain


def _has_less_variance(plain: FrameGenerator, limit: float) -> bool:
    """Than ``limit``, in a frame's errors over their mean. It looks at ever more frames."""
    for tally in plain.pilot_run():
        if tally.frames_in_error >= _TELLING:
            return tally.frames * tally.squares < (1 + limit / 1.3) * tally.errors**2
        if tally.frames > (1 + limit) * (tally.frames_in_error + 4):
            break
    return False
