"""The matched-filter bound as a curve."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbs._support import limits
from mcbs._support.arrays import real_array
from mcbs._support.overrides import overrides
from mcbs.errors import doubt
from mcbs.link.probing import require_linear_scheme
from mcbs.link.transmission import Transmission


class MatchedFilterBound(Transmission):
    """The BER of a lone symbol whose receiver gathers the energy of every tap and antenna.

    It takes the keywords of :class:`Link` but ``receiver``, ``code``, ``csi`` and ``user``, and
    goes to :func:`simulate` beside the links. ``Link.matched_filter_bound()`` builds one.
    """

    def check_values(self) -> None:
        super().check_values()
        if overrides(self.scheme, "transmit"):
            doubt(
                f"the bound takes no account of {type(self.scheme).__name__}.transmit; it is that "
                "of a linear transmitter with the scheme's symbol_energy"
            )
        elif overrides(self.scheme, "modulate") and not self.layout.precoding:
            require_linear_scheme(self.scheme)
        self.ber([])  # A channel without a closed form refuses even this.

    def ber(self, ebn0_db: ArrayLike) -> NDArray[np.float64]:
        """The bound, in the shape of ``ebn0_db``."""
        decibels = real_array("ebn0_db", ebn0_db, "...", *limits.EBN0_DB)
        useful = self._energy_per_bit(False)
        # A base station that knows the channel can gain as much as it has antennas.
        useful *= self.scheme.tx if self.layout.precoding else 1
        offset = 10 * np.log10(useful / self.noise_variance(0.0))
        return self.channel.matched_filter_ber(decibels + offset, self.modulation, self.scheme.tx)
