"""Rows of floats as values in a kernel, which stay in vector registers.

They come from contiguous [n, LANES] arrays, one at a time or as a *block* of a few; in a flat array
a row starts at any entry. A short row comes from a record's field that is an array. Rows can be
added, subtracted and multiplied by each other, and by a number or a single row on their right.
"""

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, overload, register_model

from lbmd_spiel._core.kernels.arrays import aligned_zeros
from lbmd_spiel._core.kernels.jit import OPTIONS

LANES = 16

_intrinsic: Any = intrinsic


def new_rows(count: int, dtype: Any) -> np.ndarray:
    """[count, LANES] zeros, each row at the start of a cache line."""
    return aligned_zeros(count * LANES, dtype).reshape(count, LANES)


class _Rows(numba.types.Type):
    def __init__(self, dtype: Any, count: int, lanes: int = LANES) -> None:
        super().__init__(f"Rows({dtype}, {count}, {lanes})")
        self.dtype, self.count, self.lanes = dtype, count, lanes


@register_model(_Rows)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Rows) -> None:
        vector = ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.lanes)
        super().__init__(manager, kind, ir.ArrayType(vector, kind.count))


def _addresses(context: Any, builder: Any, array: Any, arguments: Any, kind: _Rows) -> list[Any]:
    data = context.make_array(array)(context, builder, arguments[0]).data
    entry = builder.mul(arguments[1], arguments[1].type(1 if array.ndim == 1 else LANES))
    pointer = context.get_value_type(kind).element.as_pointer()
    first = builder.bitcast(builder.gep(data, [entry]), pointer)
    return [builder.gep(first, [ir.IntType(64)(row)]) for row in range(kind.count)]


def _split(builder: Any, rows: Any) -> list[Any]:
    return [builder.extract_value(rows, row) for row in range(rows.type.count)]


def _joined(builder: Any, vectors: list[Any]) -> Any:
    rows = ir.ArrayType(vectors[0].type, len(vectors))(None)
    for row, vector in enumerate(vectors):
        rows = builder.insert_value(rows, vector, row)
    return rows


def block_loader(count: int) -> Any:
    """Returns a kernel's `load(array, row)`, for that many rows from that one on."""

    def load(typing_context: Any, array: Any, row: Any) -> Any:
        kind = _Rows(array.dtype, count)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            addresses = _addresses(context, builder, array, arguments, kind)
            return _joined(builder, [builder.load(address, align=4) for address in addresses])

        return kind(array, numba.int64), generate

    return _intrinsic(load)


load_row, load_square = block_loader(1), block_loader(LANES)


@_intrinsic
def store(typing_context: Any, array: Any, row: Any, rows: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        addresses = _addresses(context, builder, array, arguments, rows)
        for address, vector in zip(addresses, _split(builder, arguments[2]), strict=True):
            builder.store(vector, address, align=4)

    return numba.void(array, numba.int64, rows), generate


def _field_address(context: Any, builder: Any, field: Any, value: Any) -> Any:
    vector = context.get_value_type(_Rows(field.dtype, 1, field.nitems)).element
    return builder.bitcast(
        context.make_array(field)(context, builder, value).data, vector.as_pointer()
    )


@_intrinsic
def load_field(typing_context: Any, field: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _field_address(context, builder, field, arguments[0])
        return _joined(builder, [builder.load(address, align=4)])

    return _Rows(field.dtype, 1, field.nitems)(field), generate


@_intrinsic
def store_field(typing_context: Any, field: Any, row: Any) -> Any:
    """Writes a row to a field, whose floats may be shorter."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _field_address(context, builder, field, arguments[0])
        (vector,) = _split(builder, arguments[1])
        builder.store(builder.fptrunc(vector, address.type.pointee), address, align=4)

    return numba.void(field, row), generate


@_intrinsic
def first_lanes(typing_context: Any, row: Any, count: Any) -> Any:
    """Returns the row with 0 in all but its first `count` lanes. The count may be any integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,), integers = (
            _split(builder, arguments[0]),
            ir.VectorType(ir.IntType(32), row.lanes),
        )
        counts = _spread(builder, arguments[1], integers)
        is_kept = builder.icmp_signed("<", integers(list(range(row.lanes))), counts)
        return _joined(builder, [builder.select(is_kept, vector, vector.type(None))])

    return row(row, numba.int32), generate


@_intrinsic
def lane_sum(typing_context: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,) = _split(builder, arguments[0])
        terms = [builder.extract_element(vector, ir.IntType(32)(k)) for k in range(row.lanes)]
        while len(terms) > 1:
            terms = [*terms[2:], builder.fadd(*terms[:2])]
        return terms[0]

    return row.dtype(row), generate


def _spread(builder: Any, number: Any, vector: Any) -> Any:
    single = builder.insert_element(vector(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), vector.count)(None))


@_intrinsic
def transposed(typing_context: Any, square: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        half, order = LANES // 2, ir.VectorType(ir.IntType(32), LANES)
        zips = [order([k // 2 + k % 2 * LANES + at for k in range(LANES)]) for at in (0, half)]
        vectors = _split(builder, arguments[0])
        for _ in range(half.bit_length()):  # Each round moves one bit of an index across.
            pairs = zip(vectors[:half], vectors[half:], strict=True)
            vectors = [builder.shuffle_vector(*pair, each) for pair in pairs for each in zips]
        return _joined(builder, vectors)

    return square(square), generate


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_intrinsic
def largest(typing_context: Any, block: Any) -> Any:
    """Returns one row, with the largest of the block's in each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = _split(builder, arguments[0])
        while len(vectors) > 1:
            vectors = [*vectors[2:], _larger(builder, *vectors[:2])]
        return _joined(builder, vectors)

    return _Rows(block.dtype, 1)(block), generate


def _lane_by_lane(operation: Any) -> Any:
    def apply(typing_context: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            lefts = _split(builder, arguments[0])
            if isinstance(second, _Rows):
                rights = _split(builder, arguments[1]) * (first.count // second.count)
            else:
                rights = [_spread(builder, arguments[1], lefts[0].type)] * len(lefts)
            pairs = zip(lefts, rights, strict=True)
            return _joined(builder, [operation(builder, *pair) for pair in pairs])

        return first(first, second if isinstance(second, _Rows) else first.dtype), generate

    return _intrinsic(apply)


def _overload(symbol: Any, instruction: str) -> None:
    # A product and a sum may be fused, so results can differ between processors in their last bit.
    apply = _lane_by_lane(
        lambda builder, *pair: getattr(builder, instruction)(*pair, flags=["contract"])
    )

    def select(first: Any, second: Any) -> Any:
        def call(first: Any, second: Any) -> Any:
            return apply(first, second)

        return call if isinstance(first, _Rows) else None

    overload(symbol, jit_options=OPTIONS | {"forceinline": True})(select)


larger = _lane_by_lane(_larger)
_overload(operator.add, "fadd")
_overload(operator.sub, "fsub")
_overload(operator.mul, "fmul")
