"""Compiles the kernels of maps into the package: ``python -m stabkit.numeric.maps.precompile``.

setup.py runs this with only the build's requirements installed, so nothing here may import sympy or flint. A kernel
that is called with other types than those listed is compiled at its first use.
"""

from typing import Any

from numba import types

from stabkit import compiling
from stabkit.numeric.maps.filtering import kernel
from stabkit.numeric.maps.tracking import nodes, walk

_FLAG, _INTEGER, _REAL = types.boolean, types.int64, types.float64
_FLAGS, _COUNTS = types.boolean[::1], types.int16[::1]


def _integers(dimensions: int = 1) -> Any:
    return types.Array(types.int64, dimensions, "C")


def _reals(dimensions: int = 1) -> Any:
    return types.Array(types.float64, dimensions, "C")


def _complexes(dimensions: int = 1) -> Any:
    return types.Array(types.complex128, dimensions, "C")


def _tuple(*items: Any) -> Any:
    return types.BaseTuple.from_types(items)


def _named(record: Any, **fields: Any) -> Any:
    """The type of the named tuple `record` with fields of these types."""
    return types.BaseTuple.from_types(tuple(record(**fields)), record)


def _filter_signature() -> compiling.Signature:
    values, known = _complexes(2), _COUNTS
    recipe = _tuple(_integers(2), _integers(2), _reals(), _complexes(), _reals())
    ends, stepped = _tuple(_INTEGER, _INTEGER), _FLAG
    work = _tuple(_complexes(), _reals(), _integers(), _complexes(), _reals(), _complexes(2), _reals(2))
    context = _tuple(_integers(2), _integers(2), _complexes(), _reals(), _FLAG, work)
    memory = _tuple(_complexes(), _FLAGS, _integers(), _reals())
    results = _tuple(_COUNTS, _reals(), _FLAGS, _COUNTS)
    return values, known, recipe, ends, stepped, context, memory, results


def _track_signature() -> compiling.Signature:
    equations = _named(
        nodes.Equations,
        factors=_integers(2),
        spatial=_complexes(4),
        interior=_complexes(5),
        terms=_integers(2),
        coefficients=_complexes(),
        fixed=_INTEGER,
        varying=_INTEGER,
        window=_INTEGER,
        on_grid=_FLAG,
    )
    ends = _named(
        walk.Ends,
        mesh=_reals(),
        first=_INTEGER,
        last=_INTEGER,
        low_order=_REAL,
        high_order=_REAL,
        stepped=_FLAG,
        real=_FLAG,
        reversible=_FLAG,
    )
    at_nodes = _named(
        nodes.Nodes,
        roots=_complexes(2),
        right=_complexes(3),
        left=_complexes(3),
        logs=_complexes(2),
        reduced=_complexes(3),
        weights=_reals(2),
        noise=_reals(),
        in_a_gap=_FLAGS,
    )
    tree = _named(
        walk.Tree,
        places=_complexes(),
        intervals=_integers(2),
        shifts=_complexes(),
        used=_integers(),
        pending=_integers(),
        ends=_complexes(2),
        steps=_complexes(2),
        edge=_reals(),
        zeros=_complexes(2),
    )
    scratch = _named(
        nodes.Scratch,
        matrix=_complexes(2),
        vectors=_complexes(3),
        traces=_complexes(3),
        numbers=_complexes(2),
        sizes=_reals(2),
        order=_integers(),
    )
    cells, counts, growths, on_edge = _complexes(2), _COUNTS, _reals(), _FLAGS
    return equations, ends, cells, at_nodes, tree, scratch, counts, growths, on_edge


def entry_points() -> list[tuple[Any, compiling.Signature]]:
    """Each kernel that Python calls, with the types that a map gives it."""
    return [(kernel._filter, _filter_signature()), (walk.track, _track_signature())]


if __name__ == "__main__":
    compiling.build(entry_points())
