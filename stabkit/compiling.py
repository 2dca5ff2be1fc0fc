"""numba's compiler, with two stores of machine code that can only save time.

Code is looked for among what was compiled when the package was built, and then in numba's cache. If it is in neither,
or is damaged, or was made from other sources or for another machine, the function is compiled.
"""

import hashlib
import inspect
import pickle
import sys
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba import _dynfunc
from numba.core import caching, codegen, serialize
from numba.core.compiler import Compiler, CompileResult
from numba.extending import is_jitted

from stabkit.activity import activity

BUILT = Path(__file__).with_name("machine_code")
"""The folder that `build` fills."""

Signature = tuple[Any, ...]
"""The numba types of a function's arguments."""


def compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like ``numba.njit(cache=True, **options)``."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        if is_jitted(dispatcher):  # NUMBA_DISABLE_JIT leaves the function as it is
            dispatcher._cache = _Stores(function)
            announced = activity("compiling, as no stored machine code fits")
            dispatcher._compiler.compile = announced(dispatcher._compiler.compile)
        return dispatcher

    return decorate


def inner_compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like ``numba.njit(**options)``, for functions that only compiled code may call.

    They get no wrappers and no machine code of their own, and are optimised once, as a part of their entry point.
    """
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, pipeline_class=_InnerPipeline, **options)


def build(entry_points: Iterable[tuple[Any, Signature]]) -> None:
    """Leave in `BUILT` the code of these functions, which `compiler` has decorated, and nothing else."""
    BUILT.mkdir(exist_ok=True)
    unwanted = set(BUILT.iterdir())
    for dispatcher, signature in entry_points:
        stores = dispatcher._cache
        stores.cache = caching.NullCache()  # code that was loaded cannot be saved again
        dispatcher.compile(signature)
        path = stores.built_path(signature, dispatcher.targetctx)
        if not dispatcher.stats.cache_hits[signature]:
            path.write_bytes(pickle.dumps(_packed(dispatcher.overloads[signature])))
        unwanted.discard(path)
    for path in unwanted:
        path.unlink()


def _source_digest(module: ModuleType) -> str:
    """A digest of all that the module's compiled functions are made from.

    That is its source and its constants, and the same for each module whose compiled functions it imports by name.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes())
    modules = [module]
    for member in modules:
        digest.update(Path(inspect.getfile(member)).read_bytes())
        for name, value in vars(member).items():
            if is_jitted(value) and (home := sys.modules[value.py_func.__module__]) not in modules:
                modules.append(home)
            elif isinstance(value, int | float | complex):
                digest.update(f"{name}={value!r}".encode())
    return digest.hexdigest()


def _packed(compiled: Any) -> tuple[int, bytes]:
    """The code with a checksum. Damaged machine code raises nothing: it crashes, or computes something else."""
    data = serialize.dumps(compiled._reduce())
    return zlib.crc32(data), data


def _unpacked(context: Any, payload: tuple[int, bytes]) -> Any:
    """The inverse of `_packed`, which raises an exception if the payload is damaged."""
    checksum, data = payload
    if zlib.crc32(data) != checksum:
        raise ValueError("the stored code is damaged")
    return CompileResult._rebuild(context, *pickle.loads(data))


class _InnerLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _InnerPipeline(Compiler):
    """numba's usual steps, into an `_InnerLibrary`."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        context = self.state.targetctx
        self.state.library = _InnerLibrary(context.codegen(), "inner")
        self.state.targetctx = context.subtarget()
        self.state.targetctx.get_executable = _placeholder


def _placeholder(library: Any, descriptor: Any, environment: Any) -> Any:
    """What stands for an inner function in numba's tables. Python cannot call it."""
    library.finalize()
    return _dynfunc.make_function(descriptor.lookup_module(), descriptor.qualname, "", 0, environment, (library,))


class _Stores(caching.NullCache):
    """The built code of one function, and behind it numba's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.digest: str | None = None
        self.cache = caching.NullCache()
        with suppress(RuntimeError, OSError, TypeError):  # there is no source file, or no folder that can be written
            self.digest = _source_digest(sys.modules[function.__module__])
            self.cache = _Cache(function, self.digest)

    def built_path(self, signature: Signature, context: Any) -> Path:
        """Where the code is, if it was built from these sources for this numba, Python and processor."""
        machine = numba.__version__, sys.implementation.cache_tag, context.codegen().magic_tuple()
        key = hashlib.sha256(repr((self.digest, machine, str(signature))).encode())
        return BUILT / f"{self.name}.{key.hexdigest():.32}.bin"

    def load_overload(self, signature: Signature, context: Any) -> Any:
        if self.digest is not None:
            with suppress(Exception):  # the file is absent, or a damaged pickle, which fails in any way it likes
                payload = pickle.loads(self.built_path(signature, context).read_bytes())
                context.refresh()
                return _unpacked(context, payload)
        return self.cache.load_overload(signature, context)

    def save_overload(self, signature: Signature, compiled: Any) -> None:
        self.cache.save_overload(signature, compiled)


class _Checksummed(caching.CompileResultCacheImpl):
    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        return _packed(compiled)

    def rebuild(self, context: Any, payload: tuple[int, bytes]) -> Any:
        return _unpacked(context, payload)


class _Cache(caching.FunctionCache):
    """numba's cache, valid while `digest` is the same. numba's own stamp misses changes in what a function calls."""

    _impl_class = _Checksummed

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._impl.filename_base, digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle fails in any way it likes
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, compiled)
