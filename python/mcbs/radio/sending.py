"""Writing a payload as a SigMF recording of bursts, and reading its description back."""

import base64
import binascii
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcbs import _core
from mcbs._support.arrays import real_number
from mcbs._support.files import FilePath, expanded, replacing, without_files, write_atomically
from mcbs._support.kinds import own_kinds
from mcbs._support.randomness import fixed_words
from mcbs.errors import InputError, doubt, shown, within
from mcbs.link import Link
from mcbs.radio.burst_format import LINK_KEYS, BurstFormat, BurstSettings
from mcbs.radio.recordings import metadata_of, pair_of

_EXTENSION = {"name": "mcbs", "version": "1.0.0", "optional": True}
#: Room for a radio's own filters to overshoot.
_PEAK = 0.9
_SAMPLES_AT_A_TIME = 1 << 20
_DEFAULT_BURSTS = 10


def send(
    link: Link,
    path: FilePath,
    payload: bytes | None = None,
    *,
    frequency: float | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a link's bursts as a SigMF recording, and give the name of its metadata.

    Args:
        link: A downlink from one antenna, with a guard. Of its channel only the ``chip_rate``
            counts, and its impairments are left out.
        path: Ending in ``.sigmf-meta``. The samples go beside it, as ``cf32_le``.
        payload: By default ten bursts of random bytes.
        frequency: The carrier in hertz, to be noted in the recording.
        overwrite: Whether an existing recording may be replaced.

    >>> link = mcbs.Link(scheme="ofdm", channel=mcbs.AWGN(chip_rate=1e6), receiver="per_tone")
    >>> mcbs.send(link, "tx.sigmf-meta", b"hello", frequency=915e6).name
    'tx.sigmf-meta'
    """
    if not isinstance(link, Link):
        raise InputError(f"link = {shown(link)} must be a Link")
    if not isinstance(payload, bytes | bytearray | memoryview | None):
        raise InputError(
            f"payload = {shown(payload)} must be bytes; read the file, or encode the text"
        )
    try:
        from sigmf import SigMFFile
    except ImportError:
        raise InputError('recordings need the extra "radio"; pip install ".[radio]"') from None
    if not (files := pair_of(expanded(path))):
        raise InputError(f"{path} must end in .sigmf-meta; the samples go beside it")
    if not overwrite and (taken := [file for file in files if file.exists()]):
        raise InputError(f"{taken[0]} exists; pass --overwrite to replace it, or give another name")
    capture = {}
    if frequency is not None:
        capture["core:frequency"] = real_number("frequency", frequency, 0, 1e12)
    form = BurstFormat.of(link)
    if link.tx_impairments:
        doubt("the recording leaves out the tx_impairments, since a real radio has its own")
    size = _DEFAULT_BURSTS * form.packets.capacity
    data = (
        fixed_words("payload", size // 8 + 1).tobytes()[:size]
        if payload is None
        else bytes(payload)
    )
    form.packets.check(len(data))
    scale, digest = _write_samples(form, data, files[1])
    own = {"scale": scale, "payload": base64.b64encode(data).decode()}
    table, step = link.as_table(), form.pulse.oversampling
    described = {
        "core:datatype": "cf32_le",
        "core:sample_rate": form.settings.chip_rate * step,
        "core:sha512": digest,
        "core:recorder": f"mcbs {_core.VERSION}",
        "core:description": f"{type(link.scheme).__name__} bursts; `mcbs receive` decodes them",
        "core:extensions": [_EXTENSION],
        "mcbs:link": table,
        "mcbs:burst": form.settings.as_table() | own,
    }
    recording = SigMFFile(global_info=described)
    recording.add_capture(0, capture)
    recording.validate()
    length = (form.chips + form.pulse.span) * step
    # The package sorts all annotations again at each that it is given.
    annotations = [
        {
            "core:sample_start": n * form.period * step,
            "core:sample_count": length,
            "core:label": f"burst {n}",
        }
        for n in range(form.packets.count(len(data)))
    ]
    metadata = json.loads(recording.dumps()) | {"annotations": annotations}
    write_atomically(files[0], json.dumps(metadata, indent=1).encode())
    return files[0]


def _write_samples(form: BurstFormat, payload: bytes, path: Path) -> tuple[float, str]:
    """Gives their scale and their SHA-512. The bursts are made twice, as the peak comes first."""
    numbers = range(form.packets.count(len(payload)))
    step = max(1, _SAMPLES_AT_A_TIME // (form.period * form.pulse.oversampling))
    batches = [numbers[first : first + step] for first in range(0, len(numbers), step)]
    peak = max(abs(form.bursts(form.packets.packed(payload, batch))).max() for batch in batches)
    scale, digest = _PEAK / float(peak), hashlib.sha512()
    with replacing(path) as file:
        for batch in batches:
            samples = (form.bursts(form.packets.packed(payload, batch)) * scale).astype("<c8")
            file.write(samples.data)
            digest.update(samples.data)
    return scale, digest.hexdigest()


def read_sent(path: FilePath, classes: list[type]) -> tuple[BurstFormat, bytes]:
    """The format of a recording that :func:`send` wrote, and its payload."""
    with within(path):
        described = metadata_of(expanded(path))["global"]
        link, burst = described.get("mcbs:link"), described.get("mcbs:burst")
        if not (isinstance(link, dict) and isinstance(burst, dict)):
            raise InputError(
                "it does not describe bursts; give the recording that `mcbs send` wrote"
            )
        try:
            payload = base64.b64decode(burst.get("payload", ""), validate=True)
        except (binascii.Error, TypeError, ValueError):
            raise InputError(
                "its payload is not in base64, so it is damaged; send it again"
            ) from None
        with without_files(), own_kinds(classes):
            settings = BurstSettings(
                **{k: v for k, v in burst.items() if k not in ("scale", "payload")}
            )
            return BurstFormat(
                settings, {k: _by_kind(link[k]) for k in LINK_KEYS if k in link}
            ), payload


def _by_kind(part: Any) -> Any:
    """A user's part as a scenario names it. Only the caller's classes can then build it."""
    if isinstance(part, Mapping) and isinstance(keys := part.get("parameters"), Mapping):
        return {**keys, "kind": str(part.get("class")).rpartition(".")[2]}
    return part
