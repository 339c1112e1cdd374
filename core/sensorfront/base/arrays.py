"""Names for the arrays that pass between the parts, and the compiler for hot loops."""

import functools
import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.float64]
"""A two-dimensional array of floats, usually with a row for each design."""
Vector: TypeAlias = NDArray[np.float64]
"""A one-dimensional array of floats: one design, or one value for each design."""
Indices: TypeAlias = NDArray[np.int64]
"""An array of integers, such as row numbers."""
Mask: TypeAlias = NDArray[np.bool_]
"""An array of booleans."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _OptionalCache:
    """numba's cache, except that a damaged file or a full disk only costs a compilation."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self._cache.flush()  # an empty index, which the next save can add to
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self._cache.save_overload(*arguments)


class _Kernel:
    """A function that is compiled at its first call, so that numba is imported only if needed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        functools.update_wrapper(self, function)

    @functools.cached_property
    def _compiled(self) -> Any:
        import numba

        # numba names a cache file after its function, and watches only that function's own file.
        digest = hashlib.blake2b(digest_size=6)
        for part in _cache_key_parts(self._function, set()):
            digest.update(repr(part).encode())
        self._function.__qualname__ = f"{self._function.__name__}_{digest.hexdigest()}"
        try:
            compiled = numba.njit(cache=True, **_SETTINGS)(self._function)
        except RuntimeError:  # no folder that numba could cache in is writable
            return numba.njit(**_SETTINGS)(self._function)
        if hasattr(compiled, "_cache"):  # which it lacks under NUMBA_DISABLE_JIT
            compiled._cache = _OptionalCache(compiled._cache)
        return compiled

    @functools.cached_property
    def _inner(self) -> Any:
        """The kernel as other kernels call it: without the Python wrapper, slow to compile."""
        import numba

        return numba.njit(no_cpython_wrapper=True, **_SETTINGS)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Let one kernel call another."""
        return (vars(self).get("_compiled") or self._inner)._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._compiled(*arguments)
        except SystemError as error:
            # numba meets a pending Ctrl-C while it boxes several arrays, and wraps it.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise


def _cache_key_parts(thing: Any, seen: set[Any]) -> Iterator[Any]:
    """What a kernel depends on: its code, constants and tuple fields, and those of its callees."""
    if isinstance(thing, _Kernel):
        thing = thing._function
    if isinstance(thing, FunctionType) and thing not in seen:
        seen.add(thing)
        codes, named = [thing.__code__], list(thing.__annotations__.values())
        for code in codes:
            codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
            yield code.co_code, code.co_names
            named += [*code.co_consts, *map(thing.__globals__.get, code.co_names)]
        for other in named:
            yield from _cache_key_parts(other, seen)
    elif isinstance(thing, type) and issubclass(thing, tuple):
        yield thing, getattr(thing, "_fields", ())
    elif isinstance(thing, np.ndarray):
        yield thing.shape, thing.dtype, thing.tobytes()
    elif isinstance(thing, int | float | complex | str | tuple | np.generic):
        yield thing


def kernel(function: _Function) -> _Function:
    """Compile a function with numba at its first call, and cache the result on disk.

    A kernel may use kernels and constants that its file imports by name, and is compiled again
    when one of them changes. Division by zero gives infinity or NaN, as in NumPy.

    Args:
        function: A function that numba can compile in nopython mode.

    Returns:
        The compiled function. Pass its arguments by position.

    Example:
        >>> import numpy as np
        >>> from sensorfront.api import kernel
        >>> @kernel
        ... def count_within(distances, reach):
        ...     count = 0
        ...     for distance in distances:
        ...         if distance <= reach:
        ...             count += 1
        ...     return count
        >>> count_within(np.array([3.0, 12.0, 7.5]), 10.0)
        2
    """
    return cast(_Function, _Kernel(function))
