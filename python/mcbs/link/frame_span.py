"""How much a simulation must hold for one frame of a link."""

from dataclasses import dataclass
from functools import cached_property

from mcbs.link.propagation import Propagation
from mcbs.receivers import Receiver
from mcbs.receivers.context import ReceiverContext


@dataclass(frozen=True)
class FrameSpan:
    context: ReceiverContext
    propagation: Propagation
    receiver: Receiver
    #: How old the base station's CSI is, in chips.
    age: int

    @cached_property
    def margins(self) -> tuple[int, int]:
        """The chips before and after a frame that a simulation needs, to be true at its edges."""
        (before, after), memory = self.receiver._reach(self.context), self.context.taps - 1
        guard = self.context.scheme._guard_chips
        return before + memory if before or memory > guard else 0, max(0, after - guard)

    @property
    def span(self) -> int:
        """The chips over which a frame's channel is drawn."""
        return self.age + self.context.scheme.frame_chips + sum(self.margins)

    @cached_property
    def taps(self) -> int:
        """Of all links and instants."""
        propagation = self.propagation
        links = (propagation.users or 1) * propagation.tx * propagation.rx
        return links * propagation.taps * propagation.instants(self.span)

    @cached_property
    def samples(self) -> int:
        """About the most complex numbers that one step holds."""
        scheme, context = self.context.scheme, self.context
        senders = (self.propagation.users or 1) * scheme.tx
        # A base station that precodes works on the response of every link.
        signals = senders * context.rx if scheme._steered else max(context.rx, senders)
        chips = signals * (scheme.frame_chips + sum(self.margins))
        return max(chips + self.taps, self.receiver._frame_samples(context))
