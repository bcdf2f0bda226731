"""Machine operations that Numba does not offer, or would not find by itself."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from lbmd_spiel._core.kernels.jit import inlined

_intrinsic: Any = intrinsic


def _prefetching(array: Any, for_writing: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        keep_close, is_data = word(3), word(1)
        builder.call(function, [address, word(int(for_writing)), keep_close, is_data])

    return numba.void(array, numba.int64), generate


@_intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """In a kernel, `prefetch(array, index)` starts to load an entry. It may be out of bounds."""
    return _prefetching(array, False)


@_intrinsic
def prefetch_to_write(typing_context: Any, array: Any, index: Any) -> Any:
    """Is `prefetch`, but also takes the entry out of the other cores' caches."""
    return _prefetching(array, True)


@_intrinsic
def count_bits(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.int64), generate


@_intrinsic
def call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    """In a kernel, calls the C function at that address on a tuple of numbers, for a float."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = [builder.extract_value(values[1], place) for place in range(len(arguments))]
        kind = ir.FunctionType(ir.DoubleType(), [each.type for each in given])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    return numba.float64(numba.int64, arguments), generate


@_intrinsic
def as_pointer(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())

    return numba.types.voidptr(numba.int64), generate


@inlined
def address_of(numbers: np.ndarray, index: int) -> Any:
    """Returns where an entry of a contiguous array lies in memory."""
    return np.int64(numbers.ctypes.data) + numbers.itemsize * index


def reader_of(dtype: np.dtype) -> Any:
    """Returns a kernel's function of (array, offset): the record that many bytes into the array."""
    record = numba.from_dtype(dtype)

    @_intrinsic
    def read(typing_context: Any, array: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(array)(context, builder, arguments[0]).data
            address = builder.gep(builder.bitcast(data, ir.IntType(8).as_pointer()), [arguments[1]])
            return builder.bitcast(address, context.get_value_type(record))

        return record(array, numba.int64), generate

    return read


@_intrinsic
def add_atomically(typing_context: Any, array: Any, index: Any, amount: Any) -> Any:
    """In a kernel, adds to an int64 entry that threads share, and returns what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "acq_rel")

    return numba.int64(array, numba.int64, numba.int64), generate


@_intrinsic
def read_atomically(typing_context: Any, array: Any, index: Any) -> Any:
    """In a kernel, reads such an entry. All that its writer wrote before it is then seen too."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "acquire", 8)

    return numba.int64(array, numba.int64), generate
