"""Names for the arrays that pass between the parts, and the compiler for hot loops."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Matrix: TypeAlias = NDArray[np.float64]
"""A row for each design."""
Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        functools.update_wrapper(self, function)

    @functools.cached_property
    def _compiled(self) -> Any:
        import numba

        settings: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
        try:
            return numba.njit(cache=True, **settings)(self._function)
        except RuntimeError:  # no folder that numba could cache in is writable
            return numba.njit(**settings)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Let one kernel call another."""
        return self._compiled._numba_type_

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


def kernel(function: _Function) -> _Function:
    """Compile a function with numba at its first call, and cache the result on disk.

    Pass arguments by position. Keep kernels that call each other in one file, because numba
    renews its cache only when the caller's own file changes.
    """
    return cast(_Function, _Kernel(function))
