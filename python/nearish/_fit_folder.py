"""The result of a fit, which is its folder's files held in memory."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import os
import pathlib
import tempfile
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearish import _native
from nearish._arguments import Path

if TYPE_CHECKING:
    import pandas

TABLES = ("estimates", "draws", "points", "likelihood", "weights", "checks")
# Inputs that came from memory are stored with the fit, in files whose names begin so.
INPUT = "input-"
# The options that name files.
PATHS = ("points", "history", "movements", "presence", "parameters", "outline", "edges")


def _column(name: str, cells: list[str], has_ids: bool) -> NDArray[Any]:
    if name in ("parameter", "measure") or (name == "point" and has_ids):
        # An apostrophe keeps a spreadsheet from taking a name for a formula.
        escaped = tuple(f"'{sign}" for sign in "=+-@\t\r")
        return np.array([cell[1:] if cell.startswith(escaped) else cell for cell in cells], str)
    values = np.array([cell or "nan" for cell in cells], float)
    return values.astype(np.int64) if name in ("point", "chain", "draw") else values


def _records(content: bytes, has_ids: bool) -> NDArray[Any]:
    names, *rows = csv.reader(io.StringIO(content.decode(), newline=""))
    columns = [_column(name, [row[at] for row in rows], has_ids) for at, name in enumerate(names)]
    fields = [(name, column.dtype) for name, column in zip(names, columns, strict=True)]
    return np.asarray(np.rec.fromarrays(columns, fields)).view(np.ndarray)


class Fit:
    """The result of `fit_outbreak` or `fit_graph`, as record arrays with the columns of its files.

    A table that a fit does not have is `None`.

    Attributes:
        estimates: `parameter, mean, sd, p025, p50, p975, rhat, ess, mle, se`.
        draws: `chain, draw`, each parameter, and for an outbreak `undetected`.
        points: Each `point`, its coordinates, its chance of being an `undetected`
            case, its mean step `infected`, and the chance of each route.
        likelihood: If nothing was estimated, the parameters and the `log_likelihood`.
        weights: After a fit with degrees, each `point` with its `weight`, or with its
            `source_weight` and its `target_weight`.
        checks: For a graph, `measure, observed, mean, sd, p`.
        log_likelihood, aic: Those at the maximum, or `None` if events are hidden.
        adjusted_mle: After a fit with degrees, the estimates by name without most of the bias that
            a weight for each node brings.
        warnings: The reasons not to trust the fit.
        seed: The seed that was given or drawn.
    """

    estimates: NDArray[Any] | None = None
    draws: NDArray[Any] | None = None
    points: NDArray[Any] | None = None
    likelihood: NDArray[Any] | None = None
    weights: NDArray[Any] | None = None
    checks: NDArray[Any] | None = None

    def __init__(self, record: dict[str, Any], files: Mapping[str, bytes]) -> None:
        self._record, self._files = record, dict(files)
        self.log_likelihood: float | None = record.get("log_likelihood")
        self.aic: float | None = record.get("aic")
        self.adjusted_mle: dict[str, float] | None = record.get("adjusted_mle")
        self.warnings: list[str] = record.get("warnings", [])
        self.seed: int = record["seed"]
        has_ids = "id_column" in record["call"]["options"]
        for name in TABLES:
            if f"{name}.csv" in files:
                setattr(self, name, _records(files[f"{name}.csv"], has_ids))

    def to_pandas(self, table: str = "estimates") -> pandas.DataFrame:
        """The `table` of this name, as a DataFrame."""
        import pandas

        present = [name for name in TABLES if getattr(self, name) is not None]
        if table not in present:
            raise ValueError(f"this fit has the tables {', '.join(present)}, and not {table!r}")
        return pandas.DataFrame(getattr(self, table))

    def report(self) -> str:
        """One HTML page with the estimates, the diagnostics and all pictures."""
        if "report.html" not in self._files:
            raise ValueError("this fit has no report, since it only evaluates or has no pictures")
        return self._files["report.html"].decode()

    def write(self, folder: Path) -> None:
        """Fills a `folder` as `nearish fit` does. Inputs that came from memory are stored in it."""
        options = self._record["call"]["options"]
        paths = [path for key in PATHS for path in np.atleast_1d(options.get(key, []))]
        inputs = [str(path) for path in paths if os.path.isabs(path) and os.path.exists(path)]
        _native.write_folder(folder, list(self._files.items()), json.dumps(self._record), inputs)

    @contextlib.contextmanager
    def _on_disk(self) -> Iterator[str]:
        """A temporary folder with its files."""
        with tempfile.TemporaryDirectory() as folder:
            for name, content in self._files.items():
                pathlib.Path(folder, name).write_bytes(content)
            pathlib.Path(folder, "run.json").write_text(json.dumps(self._record))
            yield folder

    def __repr__(self) -> str:
        names: list[str] = [] if self.estimates is None else list(self.estimates["parameter"])
        return f"<nearish.Fit of {', '.join(names) or 'no parameter'}>"


def read_fit(folder: Path) -> Fit:
    """Reads the fit that `nearish fit` or `Fit.write` has put into a `folder`."""
    path = pathlib.Path(folder).resolve()
    record = json.loads((path / "run.json").read_text(encoding="utf-8"))
    if not isinstance(record, dict) or "fit" not in record:
        raise ValueError(f"{os.fspath(folder)} holds no fit")
    if record.get("format") != 4:
        raise ValueError(f"{os.fspath(folder)} is from nearish {record.get('version')}; use that")
    call = record["call"]
    directory, options = path / call.get("directory", "."), call["options"]
    files = {name: (path / name).read_bytes() for name in map(os.path.basename, record["files"])}

    def lasting(text: str) -> str:
        """A path that leads to the same file from wherever the fit is written."""
        file = pathlib.Path(directory, text).resolve()
        if file.parent == path and file.name.startswith(INPUT):
            files[file.name] = file.read_bytes()
            return file.name
        return str(file) if file.exists() else text

    for key in options.keys() & PATHS:
        given = options[key]
        options[key] = list(map(lasting, given)) if isinstance(given, list) else lasting(given)
    call["directory"] = "."
    return Fit(record, files)
