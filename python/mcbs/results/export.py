"""Results for other programs: CSV, pandas and MATLAB. All three have the same columns."""

import csv
import dataclasses
import io
import json
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mcbs.results.curve import Curve
from mcbs.results.point import Point

if TYPE_CHECKING:
    import pandas

# Programs may read the columns by position, so those that came later go last.
_COLUMNS = sorted(
    (f.name for f in dataclasses.fields(Point) if f.name not in ("sums", "seeds", "sweep")),
    key=lambda name: name in ("throughput_low", "throughput_high", "model_error_db"),
)
_TEXT = "method", "stopped_by"
_COUNTS = "frames", "bits", "bit_errors", "packets", "packet_errors", "budget_hits"
_LONGEST_MATLAB_NAME = 63


def _columns(curves: Sequence[Curve]) -> dict[str, list[Any]]:
    """A value for each point, or None. The swept keys come last."""
    points = [point for curve in curves for point in curve.points]
    swept = dict.fromkeys(key for point in points for key in point.sweep or {})
    return {
        "curve": [curve.name for curve in curves for _ in curve.points],
        **{name: [getattr(point, name) for point in points] for name in _COLUMNS},
        **{key: [(point.sweep or {}).get(key) for point in points] for key in swept},
    }


def as_csv(curves: Sequence[Curve]) -> str:
    """One row for each point. What a point lacks is an empty cell."""
    columns, text = _columns(curves), io.StringIO()
    rows = [columns, *zip(*columns.values(), strict=True)]
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if formula else cell


def as_data_frame(curves: Sequence[Curve]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas needs pandas; install it: pip install pandas") from error
    # Int64 keeps counts whole beside a bound's points, which have none.
    types = {n: "Int64" if n in _COUNTS else "float64" for n in _COLUMNS if n not in _TEXT}
    return pandas.DataFrame(_columns(curves)).astype(types)


def as_mat(curves: Sequence[Curve], **others: str) -> bytes:
    """``curves`` is a struct array. Its fields are column vectors of doubles, or cell arrays."""
    from scipy.io import savemat

    names = ["name", "link", "bound", *_COLUMNS, "sweep"]
    array = np.empty(len(curves), [(name, object) for name in names])
    for i, curve in enumerate(curves):
        columns = _columns([curve])
        del columns["curve"]
        fields = [_vector(columns.pop(name), name in _TEXT) for name in _COLUMNS]
        swept = {
            _matlab_name(key): _vector(values, any(isinstance(v, str) for v in values))
            for key, values in columns.items()
        }
        array[i] = curve.name, json.dumps(curve.link), curve.bound or "", *fields, swept
    # SciPy takes an open file too, which its stubs deny.
    file: Any = io.BytesIO()
    savemat(file, {**others, "curves": array}, long_field_names=True, oned_as="column")
    return bytes(file.getvalue())


def _vector(values: list[Any], text: bool) -> NDArray[Any]:
    if text:
        return np.array(["" if value is None else str(value) for value in values], object)
    return np.array(values, float)


def _matlab_name(key: str) -> str:
    return re.sub(r"\W", "_", key, flags=re.ASCII)[:_LONGEST_MATLAB_NAME]
