"""Which members of the public classes are public, and how ``help`` shows a part.

The packages call each other by names without an underscore, so that sign cannot tell. The keys of
a part, and the attributes that a docstring lists, are public too.
"""

import inspect
import sys
import textwrap
from typing import Any

from pydantic import BaseModel

from mcbs._support.overrides import is_built_in

_SCHEME = "transmit symbol_rate bandwidth_efficiency"
#: For a class that the package exports. The manual's reference shows just these.
_OWN = {
    "Scheme": f"modulate front_end tone_model {_SCHEME}",
    "Channel": "draw draw_moving apply gaussian_tap_powers matched_filter_ber",
    "Receiver": "equalize is_linear",
    "ChipReceiver": "equalize_chips check_link",
    "ChannelEstimator": "estimate training_symbols check_link",
    "Code": "encode decode extrinsic message_bits for_modulation",
    "Impairment": "apply apply_in_link check_context",
    "ImpairmentContext": "mean_power chip_rate noise_variance taps",
    "ReceivedFrame": "taps taps_by_chip",
    "Link": "matched_filter_bound noise_variance packet_bits transmit draw_taps propagate receive",
    "MatchedFilterBound": "ber noise_variance",
    "Precoder": "dct fft identity vandermonde cosine from_matrix matrix orthonormal apply adjoint",
    "Rayleigh": "tap_powers",
    "SpatialChannel": "doppler_hz",
    "ShiftOrthogonal": "spreading",
    "RootRaisedCosine": "taps shape matched_filter",
    "Ldpc": "k n message_positions",
    "UmtsTurbo": "encode decode permutation",
    "Scenario": "load links run",
    "Results": "plot save load to_pandas merge",
    "Curve": "ebn0_at esn0_at gap_to at sweep",
    "Reception": "plot",
    "Operations": "flops",
}
#: For the parts that derive from a class.
_INHERITED = {
    "Scheme": f"frame_symbols frame_chips {_SCHEME} tone_model",
    "TransformScheme": "demodulate",
    "Channel": "draw draw_moving apply",
    "KernelReceiver": "equalize",
    "Code": "encode decode extrinsic",
    "Impairment": "apply",
    "Part": "replace",
}


def public_members(cls: type) -> list[str]:
    """The methods and properties."""
    bases = [base.__name__ for base in cls.__mro__[1:]] if issubclass(cls, BaseModel) else []
    lists = _OWN.get(cls.__name__, ""), *(_INHERITED.get(name, "") for name in bases)
    names = " ".join(lists).split()
    return [name for name in names if (cls.__name__, name) != ("DSCDMA", "tone_model")]


class ShortHelp(type(BaseModel)):  # type: ignore[misc]
    """The metaclass of parts. Without it, help would spend 500 lines on pydantic's workings."""

    def __init__(cls: Any, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if is_built_in(cls) and cls.__doc__:
            members = textwrap.fill(f"Members: {', '.join(public_members(cls))}.", 96)
            cls.__doc__ = f"{inspect.cleandoc(cls.__doc__)}\n\n{members}"

    def __dir__(cls: Any) -> list[str]:
        # pydoc has no other hook. Everyone else, such as a mock, needs the true list.
        for_help = sys._getframe(1).f_code.co_name == "classify_class_attrs"
        return [] if for_help and is_built_in(cls) else list(super().__dir__())

    @property
    def __signature__(cls: Any) -> Any:
        """The keys and their defaults, without the validators that pydantic would print."""
        if not is_built_in(cls):
            return cls.__full_signature__
        fields, keys = cls.model_fields, []
        free = not inspect.isabstract(cls) and not any(f.is_required() for f in fields.values())
        usual = cls() if free else None
        for name, field in fields.items():
            default = getattr(usual, name, ...) if field.default_factory else field.default
            more = {} if field.is_required() else {"default": default}
            keys.append(
                inspect.Parameter(field.alias or name, inspect.Parameter.KEYWORD_ONLY, **more)
            )
        return inspect.Signature(sorted(keys, key=lambda key: key.default is not key.empty))

    @__signature__.setter
    def __signature__(cls: Any, value: Any) -> None:
        cls.__full_signature__ = value
