"""Work as it travels to another process. A channel that holds much data goes there only once."""

import os
import platform
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np

from mcbs import _core
from mcbs._support.fingerprint import attributes
from mcbs.channels import Channel
from mcbs.errors import InputError
from mcbs.link import Link
from mcbs.simulation.batch import Batch, FrameGenerator
from mcbs.simulation.choice import quickest
from mcbs.simulation.stop import Stop

#: A channel with fewer bytes than this travels with every task.
_LARGE = 1 << 16
#: In a worker, the large channels of its latest runs.
_kept: dict[str, dict[int, Channel]] = {}
_RUNS_KEPT = 2


class Reply(NamedTuple):
    worker: tuple[str, int]
    #: None if the worker lacks the channel.
    result: Any


class Shared(NamedTuple):
    """A link whose channel the worker is to look up."""

    run: str
    number: int
    cls: type[Link]
    keys: dict[str, Any]


@dataclass(frozen=True)
class Task:
    """Some batches to run or, with none, a method to choose and to fit."""

    generator: FrameGenerator
    #: Each without its generator, which would bring the link along.
    batches: list[Batch]
    shared: Shared | None
    #: The rules for which ``"fast"`` is to choose.
    stop: Stop | None = None
    version: str = field(default_factory=lambda: _core.VERSION)

    def __len__(self) -> int:
        return len(self.batches)


def _array_bytes(channel: Channel) -> int:
    return sum(x.nbytes for x in attributes(channel).values() if isinstance(x, np.ndarray))


class Packer:
    """Makes the tasks of one run."""

    def __init__(self, remote: bool) -> None:
        self._remote, self._run = remote, uuid.uuid4().hex

    def task(
        self, generator: FrameGenerator, batches: list[Batch], stop: Stop | None = None
    ) -> Task:
        link, nothing = generator.link, cast(Any, None)
        bare = [replace(batch, generator=nothing) for batch in batches]
        if not self._remote or _array_bytes(link.channel) < _LARGE:
            return Task(generator, bare, None, stop)
        keys = {key: value for key, value in link.given_keys().items() if key != "channel"}
        shared = Shared(self._run, id(link.channel), type(link), keys)
        return Task(replace(generator, link=nothing), bare, shared, stop)


def perform(task: Task, channel: Callable[[], Channel] | None = None) -> Reply:
    """``channel`` gives the link's, if the worker should lack it."""
    worker, generator = (platform.node(), os.getpid()), task.generator
    if task.version != _core.VERSION:
        raise InputError(other_version(worker[0], _core.VERSION, task.version))
    if shared := task.shared:
        channels = _kept.setdefault(shared.run, {})
        for run in list(_kept)[:-_RUNS_KEPT]:
            _kept.pop(run, None)
        if shared.number not in channels:
            if channel is None:
                return Reply(worker, None)
            channels[shared.number] = channel()
        link = shared.cls(channel=channels[shared.number], **shared.keys)
        generator = replace(generator, link=link)
    if not task.batches:
        found = quickest(generator, task.stop) if task.stop else generator.fitted()
        return Reply(worker, replace(found, link=cast(Any, None)))
    # glibc hands freed arrays back to the system, and the next batch then pays page faults for
    # them. Once it has seen one large block freed, it keeps that much.
    np.empty(30 << 20, np.uint8)
    return Reply(worker, [replace(batch, generator=generator).run() for batch in task.batches])


def perform_with(task: Task, channel: Channel) -> Reply:
    return perform(task, lambda: channel)


def other_version(worker: str, theirs: object, ours: str) -> str:
    return (
        f"the worker on {worker} has mcbs {theirs}, and this is {ours}, so their counts could "
        "differ; install the same version on every machine"
    )
