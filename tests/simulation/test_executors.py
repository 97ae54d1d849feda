"""Runs on other processes, and on a Dask cluster that the test starts on loopback."""

import json
import multiprocessing
import os
import pickle
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import mcbs
from links import counts_of, small_link

pytestmark = pytest.mark.usefixtures("in_tmp")

RUN = [sys.executable, "-m", "mcbs", "run", "s.toml", "--scheduler"]
SCENARIO = """
ebn0_db = [4, 8, 12, 16]
stop = { precision = 0, max_frames = 400_000 }
[link]
scheme = { kind = "mcbs", block = 12, tones = 16, guard = 4, spreading = 4 }
channel = { kind = "rayleigh", taps = 3 }
receiver = "per_tone"
"""


def test_a_process_pool_gives_the_local_counts():
    links = {"dfe": small_link(receiver="block_dfe")}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for method in "waveform", "equivalent", "importance", "fast":
            runs = (
                mcbs.simulate(links, [4, 14], method=method, rng=1, executor=e)
                for e in (pool, None)
            )
            assert counts_of(next(runs)) == counts_of(next(runs))


def test_tasks_are_large_and_few_are_in_flight():
    class Watching(ThreadPoolExecutor):
        def submit(self, function, batches):
            sizes.append(len(batches))
            futures.append(super().submit(function, batches))
            waiting.append(sum(not future.done() for future in futures))
            return futures[-1]

    sizes, futures, waiting = [], [], []
    with Watching(1) as pool:
        stop = {"precision": 0, "max_frames": 1_500_000}
        mcbs.simulate(small_link(), 4, stop=stop, workers=1, executor=pool)
        assert pool.submit(len, []).result() == 0
    assert max(sizes) == 8
    assert max(waiting) <= 2 < len(sizes) / 3


def test_an_executor_must_be_one():
    with pytest.raises(mcbs.InputError, match="executor = 4 must be"):
        mcbs.simulate(small_link(), 4, executor=4)


def cluster(stack):
    """A scheduler on loopback, and what starts its workers and other processes."""

    def start(*command, **keywords):
        process = stack.enter_context(subprocess.Popen(command, **keywords))
        stack.callback(process.kill)
        return process

    def dask(role, *options, **keywords):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = sys.executable, "-m", f"distributed.cli.dask_{role}"
        return start(*command, *common, *options, stderr=subprocess.DEVNULL, **keywords)

    scheduler, card = dask("scheduler", "--port=0", "--scheduler-file=card"), Path("card")
    while not (card.exists() and card.read_text().strip().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.05)
    address = json.loads(card.read_text())["address"]
    worker = "worker", address, "--nthreads=1", "--no-nanny", "--local-directory=."
    return start, dask, worker, address


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_counts():
    Path("s.toml").write_text(SCENARIO)
    with ExitStack() as stack:
        start, dask, worker, address = cluster(stack)
        # While it is the only one, it is sure to hold tasks when it dies.
        first = dask(*worker)
        run = start(*RUN, address, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        assert any(line.startswith("[1/4]") for line in run.stderr)
        first.kill()
        assert run.poll() is None
        dask(*worker), dask(*worker)
        err = run.communicate(timeout=300)[1]
        assert run.returncode == 0, err
    local = mcbs.Scenario.load("s.toml").run()
    assert counts_of(mcbs.Results.load("results.json")) == counts_of(local)


def test_an_unreachable_scheduler_is_a_clear_error():
    Path("s.toml").write_text(SCENARIO)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = subprocess.run([*RUN, address], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"{address} cannot be reached" in done.stderr


def test_a_worker_without_mcbs_or_with_another_version_is_a_clear_error():
    Path("s.toml").write_text(SCENARIO)
    Path("other").mkdir()
    with ExitStack() as stack:
        _, dask, worker, address = cluster(stack)
        for source, words in (
            ("raise ImportError", "cannot import mcbs"),
            ("__version__ = '0.1.0'", "has mcbs 0.1.0"),
        ):
            Path("other/mcbs.py").write_text(source)
            process = dask(*worker, env=os.environ | {"PYTHONPATH": "other"})
            done = subprocess.run([*RUN, address], capture_output=True, text=True, timeout=300)
            assert done.returncode == 2
            assert words in done.stderr.splitlines()[-1]
            process.terminate()
            process.wait()


PARTS = """
import functools, mcbs
@functools.lru_cache
def gain(db): return 10 ** (-db / 20)
class Loss(mcbs.Impairment):
    def apply(self, chips, *, rng=None): return gain(3) * chips
"""


def test_imported_parts_and_a_measured_set_run_on_dask():
    np.save("h.npy", mcbs.Rayleigh(taps=3).draw(5000, rng=1))
    scenario = SCENARIO.replace('"rayleigh", taps = 3', '"fixed", taps = "h.npy"').replace(
        "400_000", "3000"
    )
    Path("s.toml").write_text('method = "importance"' + scenario + 'tx_impairments = ["Loss"]')
    Path("parts.py").write_text(PARTS)
    with ExitStack() as stack:
        _, dask, worker, address = cluster(stack)
        dask(*worker)
        subprocess.run([*RUN, address, "--import", "parts.py"], check=True, timeout=300)
    subprocess.run([*RUN[:-1], "--import", "parts.py", "--out", "local.json"], check=True)
    assert counts_of(mcbs.Results.load("results.json")) == counts_of(
        mcbs.Results.load("local.json")
    )


def test_a_measured_set_goes_to_a_worker_once():
    class Weighing(ProcessPoolExecutor):
        def submit(self, function, *arguments):
            sizes.append(len(pickle.dumps(arguments)))
            return super().submit(function, *arguments)

    sizes, link = [], small_link(mcbs.FixedChannel(taps=mcbs.Rayleigh(taps=3).draw(50_000, rng=1)))
    links, keys = (
        {"a": link, "b": link.replace(receiver="block_dfe")},
        {"method": "importance", "rng": 1},
    )
    with Weighing(1, multiprocessing.get_context("spawn")) as pool:
        results = mcbs.simulate(links, [4, 8], executor=pool, **keys)
    assert counts_of(results) == counts_of(mcbs.simulate(links, [4, 8], **keys))
    assert sum(size > 100_000 for size in sizes) == 1 < len(sizes) / 8


@pytest.mark.parametrize(
    "address", ["tcp://127.0.0.1:port", "carrier://127.0.0.1:1", "tcp://127.0.0.1:99999"]
)
def test_an_address_that_is_none_is_a_clear_error(address):
    Path("s.toml").write_text(SCENARIO)
    done = subprocess.run([*RUN, address], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
