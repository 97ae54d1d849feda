"""The results file as a run's checkpoint."""

import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager

from mcbs._support.files import FilePath, check_writable, expanded
from mcbs._support.files.locking import locked
from mcbs.errors import InputError
from mcbs.results.results import Results, file_type

_SECONDS_BETWEEN_SAVES = 2.0


class Checkpoint:
    def __init__(self, path: FilePath, overwrite: bool) -> None:
        self.path, self._overwrite, self._saved = expanded(path), overwrite, time.monotonic()
        self._failing, self._cost = False, 0.0
        file_type(path)
        check_writable(path)

    def held(self) -> AbstractContextManager[None]:
        """Keeps other runs off the file."""
        return locked(self.path)

    def earlier(self) -> Results | None:
        """What there is to carry on from."""
        if self._overwrite or not self.path.exists():
            return None
        if file_type(self.path) != ".json":
            raise self.other_work("only a .json file can be carried on")
        try:
            return Results.load(self.path)
        except InputError as error:
            raise self.other_work(str(error)) from None

    def other_work(self, reason: str) -> InputError:
        return InputError(
            f"{self.path} exists and holds other work ({reason}); give this run another file with "
            "--out, or replace it with --overwrite (in Python, checkpoint= and overwrite=True)"
        )

    def offer(self, results: Callable[[], Results]) -> None:
        """Save, if it is time to."""
        # A save takes longer as the points grow, and must stay a small share of the time.
        if (start := time.monotonic()) - self._saved >= _SECONDS_BETWEEN_SAVES * max(
            1, 10 * self._cost
        ):
            self.try_to_save(results())
            self._cost = self._saved - start

    def try_to_save(self, results: Results) -> None:
        # A full disk is no reason to stop computing. Only the last save fails for it.
        try:
            results.save(self.path)
        except InputError as error:
            if not self._failing:
                message = f"{error}, or make room: the points so far are not saved"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._failing = True
        else:
            self._failing = False
        self._saved = time.monotonic()
