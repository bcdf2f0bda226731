"""How kernels are compiled and cached."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
from numba.extending import is_jitted, overload

from lbmd_spiel._core.kernels.cache import load_or_compile

Kernel = Callable[..., Any]

# Kernels never allocate, so reference counting would be pure overhead. There is no fastmath: an
# agent and a solver must round alike.
OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # Its type hints lack some of the options.
_compiling = threading.RLock()


def inlined(function: Kernel) -> Kernel:
    """Compiles a function for other kernels to call. Python calls it through `compiled`."""
    return _njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)


def on_records(function: Kernel) -> Kernel:
    """Like `inlined`, for a helper that takes bare records.

    Numba would reuse one rule's compiled helper for another rule's longer record, with a warning.
    Inlining before typing avoids that.
    """
    return _njit(inline="always", **OPTIONS)(function)


def from_class(method: Kernel) -> Kernel:
    """Returns a function that compiles to that method of its first argument, a named tuple."""
    name = method.__name__

    def generic(owner: Any, *arguments: Any) -> Any:
        raise TypeError(f"{name} runs only inside a kernel")

    def select(owner: Any, *arguments: Any) -> Kernel:
        kernel = getattr(owner.instance_class, name)

        def call(owner: Any, *arguments: Any) -> Any:
            return kernel(owner, *arguments)

        call.__qualname__ = f"{name}_{owner.instance_class.__name__}"
        return call

    overload(generic, jit_options=OPTIONS | {"forceinline": True})(select)
    return generic


@cache
def compiled(function: Kernel) -> Kernel:
    """Returns `function` compiled for calls from Python, and cached on disk."""
    jit = _njit(nogil=True, **OPTIONS)
    kernel = jit(getattr(function, "py_func", function))
    if is_jitted(kernel):  # NUMBA_DISABLE_JIT leaves it as it is.
        # Numba calls this only for new types of arguments, so other calls pay nothing.
        kernel.compile = partial(_add_signature, kernel, jit)  # type: ignore[method-assign]
    return kernel


def typed_for(function: Kernel, *examples: Any) -> Kernel:
    """Is `compiled` for arguments of these types alone. Working types out takes microseconds."""
    kernel: Any = compiled(function)
    if not is_jitted(kernel):  # As under NUMBA_DISABLE_JIT.
        return kernel
    return kernel.compile(tuple(map(numba.typeof, examples)))


def _add_signature(kernel: Any, jit: Kernel, signature: Any) -> Kernel:
    with _compiling:
        if signature not in kernel.overloads:
            kernel.add_overload(
                load_or_compile(kernel.py_func, signature, jit).overloads[signature]
            )
        return kernel.get_overload(signature)
