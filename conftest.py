"""The docstrings' examples run as a user would type them."""

import numpy as np
import pytest

import mcbs


@pytest.fixture(autouse=True)
def _as_a_user(request):
    """An example sees only ``mcbs`` and ``np``, and starts in an empty folder."""
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    request.node.dtest.globs = {"__name__": "__main__", "mcbs": mcbs, "np": np}
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    pyplot.close("all")
