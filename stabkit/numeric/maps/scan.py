"""`stability_map`: the grid, its chunks, and gathering their results."""

import hashlib
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from stabkit import limits
from stabkit.activity import activity
from stabkit.errors import InputError
from stabkit.numeric.maps.job import Job, shared_axes
from stabkit.numeric.maps.result import StabilityMap
from stabkit.numeric.maps.running import cluster
from stabkit.numeric.maps.running import workers as pools
from stabkit.numeric.maps.running.checkpoint import Journal, require_usable
from stabkit.numeric.maps.solver import cells_per_chunk
from stabkit.numeric.modes.verdict import require_route
from stabkit.problem.definition import Problem, parameter_name, resolve
from stabkit.problem.exact import scalars
from stabkit.problem.values import Values, exact, to_text
from stabkit.storage import StrPath

_COMPILED_CHUNK = 16384


@activity("mapping")
def stability_map(
    problem: Problem,
    values: Values,
    *,
    route: str = "auto",
    progress: bool = False,
    workers: int | None = None,
    client: Any = None,
    checkpoint: StrPath | None = None,
) -> StabilityMap:
    """The verdict, count and growth rate on a grid of parameter values.

    Parameters
    ----------
    values : a list or array makes an axis, in the order given; a single value fixes a parameter. A value on an
        axis is a double, read as the shortest decimal that gives it.
    route : "elimination", "contour", or "auto" for whichever is quicker.
    progress : show a progress bar on standard error.
    workers : how many local cores to use; by default all.
    client : a dask.distributed client, or a scheduler's address, to run there instead.
    checkpoint : a file that records each finished chunk. The same call resumes from it. It is left in place.

    Examples
    --------
    >>> import stabkit
    >>> stability_map(stabkit.load("heat-robin"), {"alpha": [-1, 0, 1]}).verdicts.tolist()
    ['stable', 'marginal', 'unstable']
    """
    require_route(route)
    if workers is not None and (not isinstance(workers, numbers.Integral) or workers < 1):
        raise InputError(f"workers is {workers!r}. Give a whole number, 1 or more.")
    if checkpoint is not None:
        require_usable(checkpoint)
    axes, fixed = split_axes(problem, values)
    job = Job(problem, tuple(fixed.items()), tuple(axes), route, math.prod(map(len, axes.values())))
    grid = _Chunks(job, list(axes.values()))
    codes, counts, growth = np.full(grid.shape, -1, np.int8), np.empty(grid.shape, np.int16), np.empty(grid.shape)

    def store(first: int, cells: np.ndarray) -> None:
        index = grid.index(first)
        codes[index], counts[index], growth[index] = cells["code"], cells["count"], cells["growth"]
        pending.pop(first, None)

    pending = dict.fromkeys(range(0, codes.size, grid.chunk))
    journal = None if checkpoint is None else Journal(checkpoint, grid.identity())
    for first, cells in journal.finished() if journal else ():
        store(first, cells)
    if client is None:
        results = pools.local(job, list(pending), grid.coordinates, workers)
    else:
        results = cluster.distributed(job, list(pending), grid.coordinates, client)
    from tqdm import tqdm

    done = codes.size - sum(min(grid.chunk, codes.size - first) for first in pending)
    with tqdm(total=codes.size, initial=done, unit="cell", unit_scale=True, disable=not progress) as bar:
        for first, cells in results:
            if journal:
                journal.add(first, cells)
            store(first, cells)
            bar.update(len(cells))
    return StabilityMap(problem, fixed, axes, counts, growth, codes)


def split_axes(problem: Problem, values: Values) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The axes, and the exact values of all other parameters."""
    resolve(problem, None, getattr(problem, "parameters", ()))
    given = values if isinstance(values, Mapping) else {}
    lists = {k: v for k, v in given.items() if isinstance(v, list | tuple | range) or getattr(v, "ndim", 0) > 0}
    if not lists:
        raise InputError("A map needs an axis: name=lo:hi:points, or in Python {name: array}.")
    limits.require(math.prod(map(len, lists.values())), limits.MAP_CELLS, "The number of cells", "Use fewer points.")
    axes = {parameter_name(problem, name): _axis(name, items) for name, items in lists.items()}
    return axes, resolve(problem, {k: v for k, v in given.items() if k not in lists}, axes)


def _axis(name: str, items: Any) -> np.ndarray:
    try:
        array = np.asarray(items)
        if array.dtype.kind not in "iuf" or array.dtype.itemsize < 8:
            array = np.array([float(exact(x, f"a value of {name}")) for x in items])
        if array.ndim == 1 and len(array) and np.isfinite(array).all():
            return array.astype(float)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError) and np.ndim(np.array(items, object)) == 1:
            raise
    raise InputError(f"The axis {name} must be a flat, non-empty list of finite real numbers.")


class _Chunks:
    """Cells are numbered with the interior's axes outermost, so that a chunk shares its decaying solutions.

    Chunks depend on the problem and the grid alone, so results do not depend on who computes them.
    """

    def __init__(self, job: Job, axes: list[np.ndarray]) -> None:
        self.job, self.axes, self.shape = job, axes, tuple(map(len, axes))
        scheme = job.scheme()
        shared = shared_axes(scheme)
        self.order = shared + [axis for axis in range(len(axes)) if axis not in shared]
        self.size = math.prod(self.shape)
        for denominator in scheme.denominators:
            self._require_nonzero(denominator, scheme.free)
        row = math.prod(self.shape[axis] for axis in self.order[len(shared) :])
        large = min(_COMPILED_CHUNK, max(_COMPILED_CHUNK // 4, self.size // 8))
        target = cells_per_chunk(job, self._probes(), large)
        self.chunk = row * (target // row) if row <= target else -(-row // -(-row // (4 * target)))

    def _probes(self) -> np.ndarray:
        return np.array(
            [
                [axis[int(len(axis) * (0.37 + 0.618 * k + 0.3 * i) % len(axis))] for i, axis in enumerate(self.axes)]
                for k in range(12)
            ]
        )

    def _require_nonzero(self, denominator: Any, symbols: tuple[Any, ...]) -> None:
        """Refuse a division by zero before the scan, rather than in the middle of it."""
        grids = np.meshgrid(*self.axes, indexing="ij", sparse=True)
        with np.errstate(all="ignore"):
            sizes = np.abs(scalars.evaluate(denominator, dict(zip(symbols, grids, strict=True))))
        smallest = np.argpartition(np.nan_to_num(sizes).ravel(), min(7, sizes.size - 1))[:8]
        for index in (np.unravel_index(i, sizes.shape) for i in smallest if not sizes.flat[i] > 1e-9):
            self.job.at(np.array([axis[i] for axis, i in zip(self.axes, index, strict=True)]))

    def index(self, first: int) -> tuple[np.ndarray, ...]:
        cells = np.arange(first, min(first + self.chunk, self.size))
        parts = np.unravel_index(cells, [self.shape[axis] for axis in self.order])
        return tuple(parts[self.order.index(axis)] for axis in range(len(self.axes)))

    def coordinates(self, first: int) -> np.ndarray:
        return np.stack([axis[i] for axis, i in zip(self.axes, self.index(first), strict=True)], axis=1)

    def identity(self) -> str:
        problem, fixed = self.job.problem, [(name, to_text(value)) for name, value in self.job.fixed]
        equations = problem.unknowns, problem.interior, problem.boundary, problem.first_j, problem.kernels
        digest = hashlib.sha256(
            repr((equations, fixed, self.job.names, self.job.route, self.shape, self.chunk)).encode()
        )
        for axis in self.axes:
            digest.update(axis.tobytes())
        return digest.hexdigest()
