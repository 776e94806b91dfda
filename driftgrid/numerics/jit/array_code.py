"""Machine code for `borrowed` and `scratch`."""

import functools
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from driftgrid.numerics.compiler import borrowed, scratch

_STACK_ENTRIES = 2008  # of a `scratch` array. A power of two would put them all in the same lines of the cache.


@type_callable(borrowed)  # type: ignore[untyped-decorator]
def _type_of_borrowed(context: Any) -> Any:
    return lambda argument: argument


@lower_builtin(borrowed, numba.types.Any)  # type: ignore[untyped-decorator]
def _borrowed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def uncounted(kind: Any, value: Any) -> Any:
        if isinstance(kind, numba.types.Array):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        for i, member in enumerate(kind if isinstance(kind, numba.types.BaseTuple) else ()):
            value = builder.insert_value(value, uncounted(member, builder.extract_value(value, i)), i)
        return value

    return uncounted(signature.return_type, arguments[0])


@type_callable(scratch)  # type: ignore[untyped-decorator]
def _type_of_scratch(context: Any) -> Any:
    def typed(shape: Any, dtype: Any = None) -> Any:
        dimensions = len(shape) if isinstance(shape, numba.types.BaseTuple) else 1
        return numba.types.Array(dtype.dtype if dtype else numba.float64, dimensions, "C")

    return typed


@lower_builtin(scratch, numba.types.VarArg(numba.types.Any))  # type: ignore[untyped-decorator]
def _scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, given, index = signature.return_type, signature.args[0], numba.types.intp
    parts = [(arguments[0], given)]
    if isinstance(given, numba.types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, arguments[0]), given, strict=True))
    shape, entry = [context.cast(builder, *part, index) for part in parts], context.get_data_type(kind.dtype)
    strides = [context.get_constant(index, context.get_abi_sizeof(entry))]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    array, entries = context.make_array(kind)(context, builder), functools.reduce(builder.mul, shape)
    with builder.if_else(builder.icmp_unsigned("<=", entries, entries.type(_STACK_ENTRIES))) as (fits, too_large):
        with fits:
            with builder.goto_entry_block():
                room = builder.alloca(entry, _STACK_ENTRIES)
            room.align = 64
            context.populate_array(array, data=room, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        with too_large:
            call = kind(numba.types.UniTuple(index, len(shape)), numba.types.NumberClass(kind.dtype))
            values = (cgutils.pack_array(builder, shape), context.get_dummy_value())
            array._setvalue(context.compile_internal(builder, _on_the_heap, call, values))
    return array._getvalue()


def _on_the_heap(shape: Any, dtype: Any) -> Any:
    return np.empty(shape, dtype)
