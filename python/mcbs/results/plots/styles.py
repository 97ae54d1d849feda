"""The look of each curve: what the user asks for, and otherwise a colour that is still free."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mcbs.errors import InputError, one_of, shown, within

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Style: TypeAlias = dict[str, Any]

_KEYS = (
    *("color", "linestyle", "linewidth", "marker", "markersize"),
    *("markerfacecolor", "fillstyle", "alpha", "zorder", "label"),
)
_SHORT = {
    "c": "color",
    "colour": "color",
    "ls": "linestyle",
    "lw": "linewidth",
    "ms": "markersize",
    "mfc": "markerfacecolor",
}
_TOKEN = re.compile(
    r"(?P<linestyle>--|-\.|[-:])|(?P<color>[bgrcmykw]|C\d)|(?P<marker>[.,ov^<>1-48spP*hH+xXDd|_])"
)
#: Seven shapes against ten colours keep curves apart for long. "v" means an upper limit.
_MARKERS = "osD^PX*"
_DASHES = "--", ":", "-."


def checked_styles(styles: object) -> dict[str, Style]:
    if not isinstance(styles, Mapping):
        raise InputError(f"styles = {shown(styles)} must map names to styles: {{'QPSK': 'r--o'}}")
    found = {}
    for name, style in styles.items():
        with within(f"the style of {name!r}"):
            found[str(name)] = _checked(style)
    return found


def _checked(style: object) -> Style:
    from matplotlib.colors import is_color_like
    from matplotlib.lines import Line2D

    if isinstance(style, str):
        return {"color": style} if len(style) > 2 and is_color_like(style) else _from_format(style)
    if not isinstance(style, Mapping):
        raise InputError(f"{shown(style)} must be a format such as 'r--o', or {{'color': 'red'}}")
    found = {one_of("key", _SHORT.get(key, key), _KEYS): value for key, value in style.items()}
    for key, value in found.items():
        try:
            Line2D([], []).set(**{key: value})
            finite = key not in ("linewidth", "markersize", "zorder") or 0 <= float(value) <= 1000
            if not finite or (key == "markerfacecolor" and not is_color_like(value)):
                raise ValueError("see Line2D for what it takes")
        except (TypeError, ValueError) as error:
            raise InputError(f"{key} = {shown(value)} is no use to Matplotlib: {error}") from None
    return found


def _from_format(text: str) -> Style:
    """As in MATLAB and Matplotlib, a marker alone has no line, and a line alone no marker."""
    tokens = list(_TOKEN.finditer(text))
    style = {str(token.lastgroup): token[0] for token in tokens}
    if "".join(style.values()) != text or not text:
        raise InputError(
            f"{shown(text)} is neither a colour nor a format; give at most one colour (bgrcmyk), "
            "one line (-, --, -., :) and one marker (such as o, s, x), as in 'r--o'"
        )
    return style if style.keys() == {"color"} else {"linestyle": "none", "marker": ""} | style


class Palette:
    """Gives out colours, markers and dashes that the axes do not show yet."""

    def __init__(self, axes: "Axes", chosen: Iterable[Style]) -> None:
        from matplotlib.colors import to_hex

        self._axes, self._hex = axes, to_hex
        asked = [style["color"] for style in chosen if "color" in style]
        self._used = {to_hex(c) for c in (*asked, *(line.get_color() for line in axes.lines))}
        self._markers = len(axes.containers)
        self._dashes = sum(line.get_linestyle() in _DASHES for line in axes.lines)

    def marker(self) -> str:
        self._markers += 1
        return _MARKERS[(self._markers - 1) % len(_MARKERS)]

    def dashes(self) -> str:
        self._dashes += 1
        return _DASHES[(self._dashes - 1) % len(_DASHES)]

    def colour(self, black: bool = False) -> str:
        colour = "#000000" if black and "#000000" not in self._used else self._next_of_the_axes()
        colour = colour or self._farthest()
        self._used.add(colour)
        return colour

    def _next_of_the_axes(self) -> str | None:
        """Taking it from their own cycle means that a later ``axes.plot`` gets another."""
        seen = set()
        while True:
            (line,) = self._axes.plot([], [])
            line.remove()
            if (colour := self._hex(line.get_color())) not in self._used:
                return colour
            if colour in seen:
                return None
            seen.add(colour)

    def _farthest(self) -> str:
        """From those in use, of the colours that show well on white and differ from black."""
        from matplotlib.colors import to_rgb

        levels = np.linspace(0, 0.9, 16)
        grid = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(-1, 3)
        grid = grid[abs(grid @ [0.3, 0.59, 0.11] - 0.42) < 0.24]
        used = np.array([to_rgb(colour) for colour in self._used])
        # The weights are a common stand-in for the eye's sensitivity.
        distance = ((grid[:, None] - used) ** 2 @ [3, 4, 2]).min(axis=1)
        return self._hex(tuple(grid[distance.argmax()]))
