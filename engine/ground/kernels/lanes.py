"""A numba type that contains `WIDTH` numbers and computes on all of them at once.

Formulas written with it read like scalar ones and always become the processor's vector instructions.
Loops left to the compiler's own vectoriser lose that speed, unannounced, at the smallest change.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

#: For annotations: in compiled code, `WIDTH` numbers or `WIDTH` truth values.
Lanes = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, name: str, machine_type: Any) -> None:
        super().__init__(name)
        self.machine_type = machine_type


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, lanes_type.machine_type)


_NUMBERS = _LanesType("MicrozoneNumbers", _DOUBLES)
_FLAGS = _LanesType("MicrozoneFlags", ir.VectorType(ir.IntType(1), WIDTH))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """The value as lanes: a plain number is repeated, and truth values become 0 or 1."""
    if kind == _NUMBERS:
        return value
    if kind == _FLAGS:
        return builder.uitofp(value, _DOUBLES)
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_DOUBLES, None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _define(operation: Any, result: _LanesType, emit: Any) -> None:
    @type_callable(operation)
    def typing(context: Any) -> Any:
        return lambda left, right: (
            result if isinstance(left, _LanesType) or isinstance(right, _LanesType) else None
        )

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *pair) for pair in zip(arguments, signature.args)))

    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *kinds)(lower)


_FUSE = ("contract",)
_define(operator.add, _NUMBERS, lambda builder, left, right: builder.fadd(left, right, flags=_FUSE))
_define(operator.sub, _NUMBERS, lambda builder, left, right: builder.fsub(left, right, flags=_FUSE))
_define(operator.mul, _NUMBERS, lambda builder, left, right: builder.fmul(left, right, flags=_FUSE))
_define(operator.truediv, _NUMBERS, lambda builder, left, right: builder.fdiv(left, right))
_define(operator.lt, _FLAGS, lambda builder, left, right: builder.fcmp_ordered("<", left, right))
_define(operator.gt, _FLAGS, lambda builder, left, right: builder.fcmp_ordered(">", left, right))


def _elementwise(name: str) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, arguments)

    def elementwise(typing: Any, values: Any) -> Any:
        return _NUMBERS(_NUMBERS), lower

    return intrinsic(elementwise)


sqrt: Any = _elementwise("sqrt")
magnitude: Any = _elementwise("fabs")
floor: Any = _elementwise("floor")


@intrinsic
def _where(typing: Any, flags: Any, chosen: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = (_spread(context, builder, *pair) for pair in zip(arguments[1:], signature.args[1:]))
        return builder.select(arguments[0], *values)

    return _NUMBERS(flags, chosen, other), lower


@intrinsic
def _repeat(typing: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(context, builder, arguments[0], signature.args[0])

    return _NUMBERS(number), lower


@intrinsic
def _power_of_two(typing: Any, exponents: Any) -> Any:
    """2ⁿ for whole n from −1022 to 1023, made by writing n into a float's exponent bits."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(64), WIDTH)
        biased = builder.fadd(arguments[0], ir.Constant(_DOUBLES, [2.0**52 + 1023] * WIDTH))
        shifted = builder.shl(builder.bitcast(biased, integers), ir.Constant(integers, [52] * WIDTH))
        return builder.bitcast(shifted, _DOUBLES)

    return _NUMBERS(_NUMBERS), lower


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    start = builder.mul(arguments[1], context.get_constant(types.intp, WIDTH))
    return builder.bitcast(builder.gep(data, [start]), _DOUBLES.as_pointer())


@intrinsic
def _load(typing: Any, array: Any, row: Any) -> Any:
    """One row of a C-ordered float array of shape (rows, WIDTH)."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments), align=8)

    return _NUMBERS(array, types.intp), lower


@intrinsic
def _store(typing: Any, array: Any, row: Any, values: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _NUMBERS), lower


# Callers do not pass the typing context, which the definitions above would make a type checker expect.
where: Any = _where
repeat: Any = _repeat
power_of_two: Any = _power_of_two
load: Any = _load
store: Any = _store
