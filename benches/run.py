"""Runs the benchmarks that are named, or all. It fails if a target is missed."""

import importlib
import os
import sys

SUITES = (
    "mcbs_link",
    "scbt",
    "block",
    "doppler",
    "decoders",
    "codes",
    "radios",
    "stages",
    "scaling",
    "start_up",
    "rare_errors",
)

if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("One core and CPU time, unless stated: the median and range of several rounds")
    met = True
    for name in sys.argv[1:] or SUITES:
        suite = importlib.import_module(name)
        print(f"\n{suite.__doc__}", flush=True)
        met &= suite.main()
    sys.exit(0 if met else 1)
