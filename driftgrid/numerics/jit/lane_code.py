"""Machine code for `lanes`, and for the bit operations of `elementary`. LLVM fits it to the processor's registers."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from driftgrid.numerics import elementary, lanes

_NUMBERS, _BITS, _INTEGERS = (
    ir.VectorType(each, lanes.WIDTH) for each in (ir.DoubleType(), ir.IntType(1), ir.IntType(64))
)
_FRACTION_BITS = 52


class _Vector(types.Type):  # type: ignore[misc]
    pass


_LANES, _MASK = _Vector("driftgrid.lanes"), _Vector("driftgrid.mask")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _NUMBERS if kind == _LANES else _BITS)


def _define(function: Any, result: Any, generate: Callable[..., Any], *patterns: tuple[Any, ...]) -> None:
    """`generate` takes the builder and the arguments. Beside lanes, numbers come as lanes, and an index as a pointer.

    With no `result`, it is lanes if any argument is, and otherwise a number.
    """
    is_operator = function.__module__ == "_operator"

    def typed(self: Any, arguments: tuple[Any, ...], keywords: Any) -> Any:
        has_lanes = any(isinstance(each, _Vector) for each in arguments)
        if has_lanes or not is_operator:
            return signature(result or (_LANES if has_lanes else types.float64), *map(types.unliteral, arguments))
        return None

    def lowered(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        values, widen = [], call.return_type != types.float64
        for i, (kind, value) in enumerate(zip(call.args, arguments, strict=True)):
            if isinstance(kind, types.Array):
                rest = zip(arguments[i + 1 :], call.args[i + 1 :], strict=True)
                index = [context.cast(builder, *each, types.intp) for each in rest]
                array = context.make_array(kind)(context, builder, value)
                values.append(cgutils.get_item_pointer(context, builder, kind, array, index, wraparound=False))
                break
            if isinstance(kind, types.Number):
                number = context.cast(builder, value, kind, types.float64)
                values.append(_spread(builder, number) if widen else number)
            else:
                values.append(value)
        generated = generate(builder, *values)
        return context.get_dummy_value() if result == types.none else generated

    infer_global(function)(type("Template", (AbstractTemplate,), {"generic": typed}))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(lowered)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_NUMBERS, ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.WIDTH)([0] * lanes.WIDTH))


def _mirrored(builder: Any, value: Any) -> Any:
    order = ir.VectorType(ir.IntType(32), lanes.WIDTH)(list(reversed(range(lanes.WIDTH))))
    return builder.shuffle_vector(value, value, order)


def _window(start: int) -> Callable[..., Any]:
    """The lanes from `start` on, of two laid end to end."""
    order = ir.VectorType(ir.IntType(32), lanes.WIDTH)(list(range(start, start + lanes.WIDTH)))
    return lambda builder, first, second: builder.shuffle_vector(first, second, order)


def _vector_at(builder: Any, pointer: Any) -> Any:
    return builder.bitcast(pointer, _NUMBERS.as_pointer())


def _root(builder: Any, value: Any) -> Any:
    name = f"llvm.sqrt.v{lanes.WIDTH}f64"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(_NUMBERS, [_NUMBERS]), name), [value]
    )


def _total(builder: Any, value: Any) -> Any:
    terms = [builder.extract_element(value, ir.IntType(32)(lane)) for lane in range(lanes.WIDTH)]
    while len(terms) > 1:
        terms = list(map(builder.fadd, terms[: len(terms) // 2], terms[len(terms) // 2 :]))
    return terms[0]


def _any_of(builder: Any, flags: Any) -> Any:
    return _any_differ(builder, flags, ir.Constant(_BITS, None))


def _any_differ(builder: Any, one: Any, other: Any) -> Any:
    return builder.icmp_unsigned("!=", *(builder.bitcast(each, ir.IntType(lanes.WIDTH)) for each in (one, other)))


def _shifted(direction: str) -> Callable[..., Any]:
    def generate(builder: Any, value: Any) -> Any:
        kind = _INTEGERS if value.type == _NUMBERS else ir.IntType(64)
        places = kind([_FRACTION_BITS] * lanes.WIDTH if kind == _INTEGERS else _FRACTION_BITS)
        return builder.bitcast(getattr(builder, direction)(builder.bitcast(value, kind), places), value.type)

    return generate


def _joined_bits(builder: Any, one: Any, other: Any) -> Any:
    return builder.bitcast(builder.or_(builder.bitcast(one, _INTEGERS), builder.bitcast(other, _INTEGERS)), _NUMBERS)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, one, other: builder.fcmp_ordered(symbol, one, other)


_PAIRS = ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector))
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _LANES, getattr(ir.IRBuilder, _instruction), *_PAIRS)
_define(operator.neg, _LANES, ir.IRBuilder.fneg, (_Vector,))
_define(operator.lt, _MASK, _comparison("<"), *_PAIRS)
_define(operator.gt, _MASK, _comparison(">"), *_PAIRS)
_define(lanes.load, _LANES, lambda builder, pointer: builder.load(_vector_at(builder, pointer), align=8))
_define(lanes.store, types.none, lambda builder, value, at: builder.store(value, _vector_at(builder, at), align=8))
_define(lanes.repeated, _LANES, lambda builder, pointer: _spread(builder, builder.load(pointer)))
_define(lanes.spread, _LANES, lambda builder, value: value)
_define(lanes.where, None, ir.IRBuilder.select)
_define(lanes.any_of, types.boolean, _any_of)
_define(lanes.any_differ, types.boolean, _any_differ)
_define(lanes.mirrored, _LANES, _mirrored)
_define(lanes.preceding, _LANES, _window(lanes.WIDTH - 1))
_define(lanes.following, _LANES, _window(1))
_define(lanes.root, _LANES, _root)
_define(lanes.total, types.float64, _total)
_define(elementary.lowest_bits_as_exponent, None, _shifted("shl"))
_define(elementary.exponent_as_lowest_bits, None, _shifted("lshr"))
_define(elementary.bits_of_either, _LANES, _joined_bits)
