"""How much a simulation must hold for one frame of a link."""

from dataclasses import dataclass
from functools import cached_property

from mcbs.link.propagation import Propagation
from mcbs.receivers.base import Requirements
from mcbs.receivers.context import ReceiverContext


@dataclass(frozen=True)
class FrameSpan:
    context: ReceiverContext
    propagation: Propagation
    needs: Requirements
    #: How old the base station's CSI is, in chips.
    age: int

    @cached_property
    def margins(self) -> tuple[int, int]:
        """The chips before and after a frame that a simulation needs, to be true at its edges."""
        (before, after), memory = self.needs.reach, self.context.taps - 1
        guard = self.context.layout.guard
        return before + memory if before or memory > guard else 0, max(0, after - guard)

    @property
    def chips(self) -> int:
        """The chips over which a frame's channel is drawn."""
        return self.age + self.context.layout.air_chips + sum(self.margins)

    @cached_property
    def taps(self) -> int:
        """Of all links and instants."""
        propagation = self.propagation
        links = (propagation.users or 1) * propagation.tx * propagation.rx
        return links * propagation.taps * propagation.instants(self.chips)

    @cached_property
    def samples(self) -> int:
        """About the most complex numbers that one step holds."""
        scheme, context = self.context.scheme, self.context
        senders = (self.propagation.users or 1) * scheme.tx
        # A base station that precodes works on the response of every link.
        signals = senders * context.rx if context.layout.precoding else max(context.rx, senders)
        chips = signals * (context.layout.air_chips + sum(self.margins))
        return max(chips + self.taps, self.needs.samples)
