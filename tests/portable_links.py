"""Links through every family of kernels, to compare an emulated processor with this one."""

import json
import sys
from pathlib import Path

import mcbs
from mcbs import _core

FADING = mcbs.Rayleigh(taps=3)
MOVING = FADING.replace(chip_rate=1e6, doppler_hz=1000)
OFDM = mcbs.Link(scheme=mcbs.OFDM(blocks=4), channel=FADING, receiver="per_tone")
LINKS = {
    "DFE": mcbs.Link(scheme="mcbs", channel=FADING, receiver="block_dfe"),
    "EP": mcbs.Link(scheme="mcbs", channel=FADING, receiver="ep", modulation="16qam"),
    "ML": mcbs.Link(scheme="cibs", channel=FADING, receiver="ml"),
    "RLS": mcbs.Link(scheme=mcbs.CIBS(pilot=True, blocks=8), channel=FADING, receiver="rls"),
    "OTFS": mcbs.Link(scheme="otfs", channel=MOVING, receiver="banded_ep"),
    "amplifier": OFDM.replace(tx_impairments=["rapp"], rx_impairments=["adc"]),
    **{code: OFDM.replace(code=code) for code in ("nr_ldpc", "lte_turbo", "convolutional")},
}

if __name__ == "__main__":
    stop = mcbs.Stop(precision=0, max_frames=20)
    results = mcbs.simulate(LINKS, 2, stop=stop, method="waveform", rng=1, workers=1)
    errors = {name: int(curve.bit_errors[0]) for name, curve in results.items()}
    if sys.argv[1] == "baseline":
        assert _core.instruction_set() == "baseline"
        print(json.dumps(errors))
    else:
        for name, there in json.loads(Path(sys.argv[2]).read_text()).items():
            print(f"{name}: {there} bit errors there, {errors[name]} here")
            # Rounding differs, and can turn a decision that others then follow.
            assert abs(there - errors[name]) < 0.02 * there
