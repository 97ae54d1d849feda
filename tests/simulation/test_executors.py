"""Runs on other processes, and on a Dask cluster that the test starts on loopback."""

import json
import multiprocessing
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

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
        for method in "waveform", "equivalent", "importance":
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


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_counts():
    Path("s.toml").write_text(SCENARIO)
    with ExitStack() as stack:

        def start(*command, **keywords):
            process = stack.enter_context(subprocess.Popen(command, **keywords))
            stack.callback(process.kill)
            return process

        def dask(role, *options):
            common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = sys.executable, "-m", f"distributed.cli.dask_{role}"
            return start(*command, *common, *options, stderr=subprocess.DEVNULL)

        scheduler, card = dask("scheduler", "--port=0", "--scheduler-file=card"), Path("card")
        while not (card.exists() and card.read_text().strip().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        worker = "worker", address, "--nthreads=1", "--no-nanny", "--local-directory=."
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
