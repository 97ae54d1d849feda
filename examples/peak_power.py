"""The peak-to-average power ratio of single-carrier and multicarrier users. Writes papr.png."""

import numpy as np
from matplotlib import pyplot

import mcbs
from mcbs import dsp

single = {"block": 224, "guard": 32, "spreading": 4}
schemes = {
    "CIBS, known symbols, 1 user": mcbs.CIBS(users=1, fill="known", **single),
    "CIBS, zero padding, 1 user": mcbs.CIBS(users=1, **single),
    "MCBS, 1 user": mcbs.MCBS(users=1, spreading=4),
    "CIBS, zero padding, 4 users": mcbs.CIBS(users=4, **single),
    "MCBS, 4 users": mcbs.MCBS(users=4, spreading=4),
}

thresholds = np.arange(0, 12, 0.1)
_, axes = pyplot.subplots(layout="constrained")
for name, scheme in schemes.items():
    bits = dsp.random_bits((500, scheme.users, 2 * scheme.frame_symbols), rng=1)
    chips = scheme.transmit(dsp.modulate(bits))
    at_chips = dsp.papr_ccdf(chips, thresholds, window=256)
    between = dsp.papr_ccdf(chips, thresholds, window=256, oversampling=4, rolloff=0.22)
    levels = (thresholds[np.argmax(ccdf <= 0.01)] for ccdf in (at_chips, between))
    print(
        "{:<30}1 % PAPR {:4.1f} dB at the chips, {:4.1f} dB after the pulse".format(name, *levels)
    )
    axes.semilogy(thresholds, np.where(between > 0, between, np.nan), label=name)
axes.set(xlabel="PAPR in dB, with a roll-off of 0.22", ylabel="share of 256-chip windows above it")
axes.legend().figure.savefig("papr.png")
