"""A link on the air: its emissions, and bursts that go through a radio and back."""

from mcbs.radio.emissions import aclr, plot_papr, plot_spectrum
from mcbs.radio.receiving import receive
from mcbs.radio.reception import Burst, Reception
from mcbs.radio.sending import send

__all__ = ["Burst", "Reception", "aclr", "plot_papr", "plot_spectrum", "receive", "send"]
