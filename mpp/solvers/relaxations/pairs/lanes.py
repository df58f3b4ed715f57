"""Sixteen floats as one value in a kernel, so that a loop over price cells takes a few SIMD instructions.

Numba's own vectoriser gives up on loops this short. LLVM maps these values to whatever registers the processor has.
The operators `+ - * /` take two `FloatLanes`, or `FloatLanes` and then a number. Only kernels can use them.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, WIDTH)
_MANTISSA, _BIAS = 2.0**23, 127.0  # of a 32-bit float
_BULGE = 0.345  # On [0, 1], log2(1 + x) is within 0.008 of x + _BULGE * x * (1 - x).


class FloatLanes(Protocol):
    def __add__(self, other: "FloatLanes | float") -> "FloatLanes": ...
    def __sub__(self, other: "FloatLanes | float") -> "FloatLanes": ...
    def __mul__(self, other: "FloatLanes | float") -> "FloatLanes": ...
    def __truediv__(self, other: "FloatLanes | float") -> "FloatLanes": ...


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"FloatLanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _shuffled(builder: Any, vector: Any, sources: list[int]) -> Any:
    """A source outside the vector gives 0."""
    picks = [source if 0 <= source < WIDTH else WIDTH for source in sources]
    return builder.shuffle_vector(vector, ir.Constant(vector.type, None), ir.Constant(_INDICES, picks))


def _repeated(builder: Any, number: Any) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, WIDTH), None)
    return _shuffled(builder, builder.insert_element(empty, number, _INDEX(0)), [0] * WIDTH)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, ir.VectorType(context.get_value_type(kind.dtype), WIDTH).as_pointer())


def _larger(builder: Any, one: Any, two: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, two), one, two)


def _smaller(builder: Any, one: Any, two: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, two), one, two)


def _where_positive(builder: Any, values: Any, test: Any) -> Any:
    zeros = ir.Constant(test.type, None)
    return builder.select(builder.fcmp_ordered(">", test, zeros), values, zeros)


def _lane_by_lane(combine: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (kind, other_kind), (one, two) = signature.args, values
        if not isinstance(other_kind, _LanesType):
            two = _repeated(builder, context.cast(builder, two, other_kind, kind.dtype))
        return combine(builder, one, two)

    return generate


def _define_operator(symbol: Callable[..., Any], combine: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda _: lambda one, two: one if isinstance(one, _LanesType) else None)
    lower_builtin(symbol, _LanesType, types.Any)(_lane_by_lane(combine))


def _binary(combine: Callable[..., Any]) -> Callable[[FloatLanes, FloatLanes | float], FloatLanes]:
    return intrinsic(lambda _, one, two: (one(one, two), _lane_by_lane(combine)))


def _reduction(combine: Callable[..., Any]) -> Callable[[FloatLanes], float]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = values[0]
        for half in (8, 4, 2, 1):
            vector = combine(builder, vector, _shuffled(builder, vector, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(vector, _INDEX(0))

    return intrinsic(lambda _, lanes: (lanes.dtype(lanes), generate))


def _running_sum(direction: int) -> Callable[[FloatLanes], FloatLanes]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = values[0]
        for reach in (1, 2, 4, 8):
            sources = [lane - direction * reach for lane in range(WIDTH)]
            vector = builder.fadd(vector, _shuffled(builder, vector, sources))
        return vector

    return intrinsic(lambda _, lanes: (lanes(lanes), generate))


def _broadcast(lane: int) -> Callable[[FloatLanes], FloatLanes]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], [lane] * WIDTH)

    return intrinsic(lambda _, lanes: (lanes(lanes), generate))


def _load(_: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _LanesType(array.dtype)(array, types.intp), generate


def _store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _LanesType(array.dtype)), generate


def _filled(_: Any, array: Any, number: Any) -> Any:
    return _LanesType(array.dtype)(array, array.dtype), lambda _, builder, __, values: _repeated(builder, values[1])


def _masked(comparison: str) -> Callable[[FloatLanes, int], FloatLanes]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kept = builder.icmp_signed(comparison, ir.Constant(_INDICES, list(range(WIDTH))), _repeated(builder, values[1]))
        return builder.select(kept, values[0], ir.Constant(values[0].type, None))

    return intrinsic(lambda _, lanes, lane: (lanes(lanes, types.int32), generate))


def _any_positive(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    flags = builder.bitcast(builder.fcmp_ordered(">", values[0], _constant(values[0], 0.0)), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", flags, flags.type(0))


def _constant(vector: Any, number: float) -> Any:
    return ir.Constant(vector.type, [number] * WIDTH)


def _bulge(builder: Any, positive: Any) -> Any:
    fraction = builder.fsub(positive, builder.sitofp(builder.fptosi(positive, _INDICES), positive.type))
    arch = builder.fmul(fraction, builder.fsub(_constant(positive, 1.0), fraction))
    return builder.fmul(arch, _constant(positive, _BULGE))


def _exp2(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    biased = builder.fadd(values[0], _constant(values[0], _BIAS))
    bits = builder.fmul(builder.fsub(biased, _bulge(builder, biased)), _constant(biased, _MANTISSA))
    return builder.bitcast(builder.fptosi(bits, _INDICES), biased.type)


def _log2(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    bits = builder.sitofp(builder.bitcast(values[0], _INDICES), values[0].type)
    biased = builder.fmul(bits, _constant(bits, 1 / _MANTISSA))
    return builder.fadd(builder.fsub(biased, _constant(bits, _BIAS)), _bulge(builder, biased))


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)

# An array must be contiguous, and `at` counts its elements from the first whatever its shape.
load: Callable[[np.ndarray, int], FloatLanes] = intrinsic(_load)
store: Callable[[np.ndarray, int, FloatLanes], None] = intrinsic(_store)
filled: Callable[[np.ndarray, float], FloatLanes] = intrinsic(_filled)  # one number, in the precision of the array
from_lane, before_lane = _masked(">="), _masked("<")  # with 0 in the other lanes
larger, smaller, where_positive = _binary(_larger), _binary(_smaller), _binary(_where_positive)
total, largest = _reduction(ir.IRBuilder.fadd), _reduction(_larger)
any_positive: Callable[[FloatLanes], bool] = intrinsic(lambda _, lanes: (types.boolean(lanes), _any_positive))
sums_up_to, sums_from = _running_sum(1), _running_sum(-1)
first_lane, last_lane = _broadcast(0), _broadcast(WIDTH - 1)
# These two are good to 1%, for 32-bit floats with exponents within 100 of 0. No bound rests on them.
rough_exp2: Callable[[FloatLanes], FloatLanes] = intrinsic(lambda _, lanes: (lanes(lanes), _exp2))
rough_log2: Callable[[FloatLanes], FloatLanes] = intrinsic(lambda _, lanes: (lanes(lanes), _log2))
