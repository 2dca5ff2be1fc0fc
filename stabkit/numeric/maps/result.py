"""A stability map and its files."""

import csv
import json
import math
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sympy as sp

from stabkit import __version__, display, limits
from stabkit.errors import InputError
from stabkit.numeric.modes.results import VERDICTS
from stabkit.problem.definition import Problem
from stabkit.problem.files import parse_problem
from stabkit.problem.values import exact, settings_text, to_text
from stabkit.storage import StrPath, atomic_path, require_suffix
from stabkit.threadsafe import cached_property

FORMAT = 1
DATA_FORMATS = ("npz", "csv")


@dataclass(frozen=True, repr=False, eq=False)
class StabilityMap:
    """Verdicts over a grid. Arrays have one dimension per axis, in the order of `axes`.

    Attributes
    ----------
    axes : the values along each axis, by name.
    parameters : the values of the other parameters.
    verdicts : an array of strings, as from `check`.
    counts : the number of growing boundary modes; -1 where the verdict has no count.
    growth : the largest Re s or abs(z) of a growing boundary mode; NaN where there is none.
    """

    problem: Problem
    parameters: dict[str, sp.Expr]
    axes: dict[str, np.ndarray]
    counts: np.ndarray
    growth: np.ndarray
    _codes: np.ndarray

    @cached_property
    def verdicts(self) -> np.ndarray:
        return np.array(VERDICTS)[self._codes]

    def tally(self) -> dict[str, int]:
        """The number of cells with each verdict that occurs."""
        return {name: n for code, name in enumerate(VERDICTS) if (n := int(np.count_nonzero(self._codes == code)))}

    def save(self, path: StrPath) -> None:
        """Write NPZ, which `load_map` reads back whole, or CSV with one line per cell; the suffix decides."""
        suffix = require_suffix(path, DATA_FORMATS)
        with atomic_path(path) as draft:
            self._write_npz(draft) if suffix == "npz" else self._write_csv(draft)

    def _write_npz(self, path: Path) -> None:
        header = {
            "format": FORMAT,
            "stabkit": __version__,
            "name": self.problem.name,
            "problem": self.problem.to_toml(),
            "parameters": {name: to_text(value) for name, value in self.parameters.items()},
            "axes": list(self.axes),
            "verdicts": VERDICTS,
        }
        arrays = {f"axis_{i}": values for i, values in enumerate(self.axes.values())}
        arrays |= {"header": np.array(json.dumps(header)), "counts": self.counts, "growth": self.growth}
        with open(path, "wb") as stream:
            np.savez_compressed(stream, codes=self._codes, **arrays)  # type: ignore[arg-type]

    def _write_csv(self, path: Path) -> None:
        axes = [values.tolist() for values in self.axes.values()]
        with open(path, "w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream)
            columns = ["verdict", "count", "growth"]
            writer.writerow([*(f"{name} (axis)" if name in columns else name for name in self.axes), *columns])
            for index in np.ndindex(self.counts.shape):
                count, growth = int(self.counts[index]), float(self.growth[index])
                place = [axis[i] for axis, i in zip(axes, index, strict=True)]
                verdict = VERDICTS[self._codes[index]]
                writer.writerow([*place, verdict, "" if count < 0 else count, "" if math.isnan(growth) else growth])

    def __repr__(self) -> str:
        axes = " x ".join(f"{name} ({len(x)} from {x[0]:g} to {x[-1]:g})" for name, x in self.axes.items())
        fixed = f", {settings_text(self.parameters)}" * bool(self.parameters)
        lines = [f"{self.problem.name}: {axes}{fixed}"]
        lines += [f"  {name:18}{n:>12,}  {n / self._codes.size:6.1%}" for name, n in self.tally().items()]
        return "\n".join(lines)

    def _tally_table(self) -> display.Html:
        rows = [(display.badge(name), f"{n:,}", f"{n / self._codes.size:.1%}") for name, n in self.tally().items()]
        return display.table(("verdict", "cells", "share"), rows)

    def _repr_html_(self) -> str:
        return display.card(repr(self).partition("\n")[0], self._tally_table())


def load_map(path: StrPath) -> StabilityMap:
    """Read a map that was saved as NPZ."""
    try:
        return _read_npz(path)
    except InputError as error:
        raise InputError(f"Cannot load the map '{path}'. {error}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"'{path}' is not a saved map that can be read: {error.strerror}. Check the path.") from None
    except Exception as error:  # zipfile, its decompressors and numpy each fail on damage in many ways
        raise InputError(
            f"'{path}' is not a saved map, or is damaged ({error!s:.200}). Give an NPZ file that stabkit wrote."
        ) from None


def _read_npz(path: StrPath) -> StabilityMap:
    with zipfile.ZipFile(path) as archive:
        size = sum(item.file_size for item in archive.infolist())
        limits.require(size, 20 * limits.MAP_CELLS, "Its unpacked size", "Is it the right file?")
        if member := archive.testzip():
            raise ValueError(f"{member} fails its checksum")
    with np.load(path, allow_pickle=False) as data:
        header = json.loads(str(data["header"]))
        if header["format"] != FORMAT:
            raise InputError(f"It has format {header['format']}; this stabkit reads {FORMAT}. Upgrade it.")
        axes = {name: data[f"axis_{i}"] for i, name in enumerate(header["axes"])}
        counts, growth, codes = data["counts"], data["growth"], data["codes"]
    _require_grid(axes, counts, growth, codes)
    if codes.min() < 0 or codes.max() >= len(header["verdicts"]):
        raise ValueError("one of its codes stands for no verdict")
    if unknown := [name for name in header["verdicts"] if name not in VERDICTS]:
        raise ValueError(f"{unknown[0]!r} is no verdict")
    codes = np.array([VERDICTS.index(name) for name in header["verdicts"]], np.int8)[codes]
    problem = parse_problem(header["problem"], header["name"])
    if not axes.keys() <= problem.parameters.keys():
        raise ValueError("its axes are not parameters of its problem")
    parameters = {name: exact(text, f"the value of {name}") for name, text in header["parameters"].items()}
    return StabilityMap(problem, parameters, axes, counts, growth, codes)


def _require_grid(axes: dict[str, np.ndarray], counts: np.ndarray, growth: np.ndarray, codes: np.ndarray) -> None:
    if not axes or not all(x.ndim == 1 and x.size and x.dtype.kind in "iuf" for x in axes.values()):
        raise ValueError("its axes are not lists of real numbers")
    if not all(np.isfinite(x).all() for x in axes.values()):
        raise ValueError("its axes are not finite")
    if any(array.shape != tuple(map(len, axes.values())) for array in (counts, growth, codes)):
        raise ValueError("its arrays do not match its axes")
    if codes.dtype.kind not in "iu" or counts.dtype.kind not in "iu" or growth.dtype.kind != "f":
        raise ValueError("its arrays hold the wrong kind of number")
    if counts.min() < -1:
        raise ValueError("one of its counts is negative")
