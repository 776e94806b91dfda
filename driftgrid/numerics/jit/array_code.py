"""Machine code for `borrowed`, `by_reference`, `aligned` and `scratch`."""

import functools
from typing import Any

import numba
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model, type_callable

from driftgrid.numerics.compiler import aligned, borrowed, by_reference, scratch

_STACK_ENTRIES = 2008  # of a `scratch` array. A power of two would put them all in the same lines of the cache.
_CACHE_LINE = 64  # bytes


@type_callable(borrowed)  # type: ignore[untyped-decorator]
def _type_of_borrowed(context: Any) -> Any:
    return lambda argument: argument


@lower_builtin(borrowed, numba.types.Any)  # type: ignore[untyped-decorator]
def _borrowed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _uncounted(context, builder, signature.return_type, arguments[0])


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, numba.types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    for i, member in enumerate(kind if isinstance(kind, numba.types.BaseTuple) else ()):
        value = builder.insert_value(value, _uncounted(context, builder, member, builder.extract_value(value, i)), i)
    return value


class _Reference(numba.types.Type):  # type: ignore[misc]
    """The address of a named tuple on the stack."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"driftgrid.reference({record})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())


@type_callable(by_reference)  # type: ignore[untyped-decorator]
def _type_of_reference(context: Any) -> Any:
    return lambda record: _Reference(record)


@lower_builtin(by_reference, numba.types.BaseNamedTuple)  # type: ignore[untyped-decorator]
def _by_reference(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        member = kind.record[kind.record.fields.index(name)]
        return _Reference(member) if isinstance(member, numba.types.BaseNamedTuple) else member


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _member(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    index = kind.record.fields.index(name)
    member, address = kind.record[index], cgutils.gep_inbounds(builder, value, 0, index)
    if isinstance(member, numba.types.BaseNamedTuple):
        return address
    return _uncounted(context, builder, member, builder.load(address))


@type_callable(aligned)  # type: ignore[untyped-decorator]
@type_callable(scratch)  # type: ignore[untyped-decorator]
def _type_of_array(context: Any) -> Any:
    def typed(shape: Any, dtype: Any = None) -> Any:
        dimensions = len(shape) if isinstance(shape, numba.types.BaseTuple) else 1
        return numba.types.Array(dtype.dtype if dtype else numba.float64, dimensions, "C")

    return typed


@lower_builtin(aligned, numba.types.Any)  # type: ignore[untyped-decorator]
def _aligned(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _new_array(context, builder, signature, arguments[0], 0)


@lower_builtin(scratch, numba.types.VarArg(numba.types.Any))  # type: ignore[untyped-decorator]
def _scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _new_array(context, builder, signature, arguments[0], _STACK_ENTRIES)


def _new_array(context: Any, builder: Any, signature: Any, sizes: Any, stack_entries: int) -> Any:
    """On the stack if it has no more than `stack_entries`, and otherwise on the heap."""
    kind, given, index = signature.return_type, signature.args[0], numba.types.intp
    parts = [(sizes, given)]
    if isinstance(given, numba.types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, sizes), given, strict=True))
    shape, entry = [context.cast(builder, *part, index) for part in parts], context.get_data_type(kind.dtype)
    strides = [context.get_constant(index, context.get_abi_sizeof(entry))]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    array, entries = context.make_array(kind)(context, builder), functools.reduce(builder.mul, shape)
    with builder.goto_entry_block():
        room = builder.alloca(entry, stack_entries)
    room.align = _CACHE_LINE
    context.populate_array(array, data=room, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    with builder.if_then(builder.icmp_unsigned(">", entries, entries.type(stack_entries))):
        array.meminfo = context.nrt.meminfo_alloc_aligned(builder, builder.mul(entries, strides[-1]), _CACHE_LINE)
        array.data = builder.bitcast(context.nrt.meminfo_data(builder, array.meminfo), room.type)
    return array._getvalue()
