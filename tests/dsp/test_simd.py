"""The narrower instruction sets pass the same checks against NumPy as the default one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from mcbs import _core

SETS = ["baseline", "avx2", "avx512"]
KERNEL_TESTS = [
    *(f"dsp/test_{topic}.py" for topic in ("transform", "modem", "channel", "linalg", "adapt")),
    "coding/test_turbo.py::test_decisions_equal_those_of_a_plain_decoder",
    "coding/test_ldpc.py::test_eight_bits_equal_a_plain_decoder_until_they_saturate",
    "coding/test_convolutional.py::test_the_decoders_equal_a_search_of_all_messages",
    "radio/test_emissions.py::test_the_pulse_is_the_root_of_a_raised_cosine_spectrum",
    "schemes/test_cibs.py::test_two_by_two_receiver_equals_equations_8_15_and_19",
    "receivers/test_expectation_propagation.py::test_equals_the_dense_iteration",
    "receivers/test_equalizers.py::test_equals_the_dense_equations_at_the_papers_size",
]


@pytest.mark.parametrize("name", SETS[: SETS.index(_core.instruction_set())])
def test_a_narrower_instruction_set(name):
    def python(*arguments):
        options = {"env": os.environ | {"MCBS_SIMD": name}, "cwd": Path(__file__).parents[1]}
        return subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, **options
        )

    assert f"({name} kernels)" in python("-m", "mcbs", "--version").stdout
    tests = python("-m", "pytest", "-q", "-p", "no:cacheprovider", *KERNEL_TESTS)
    assert tests.returncode == 0, tests.stdout
