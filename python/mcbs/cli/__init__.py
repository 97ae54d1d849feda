"""The ``mcbs`` command. Tables go to standard output, and everything else to standard error."""

import io
import os
import sys
import warnings

from mcbs.cli.commands import app
from mcbs.errors import InputError


def main() -> None:
    # A notebook hands its own back end down to commands, and ours only ever draw into files.
    os.environ["MPLBACKEND"] = "agg"
    for stream in sys.stdout, sys.stderr:
        # Redirected output on Windows is in a code page, which lacks the Greek letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        app(prog_name="mcbs")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: out of memory; use fewer --workers, or smaller frames", file=sys.stderr)
        sys.exit(1)
