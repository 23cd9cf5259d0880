"""Vector arithmetic for the innermost loops, which numba leaves scalar or carries out in needlessly wide numbers.

A `traced` function runs once, while the kernel that calls it is compiled. Its numbers are `Lanes` and its arrays are
`Memory`, and each operation on them writes a portable LLVM instruction. So its Python loops and lists cost nothing when
the kernel runs, and it cannot branch on a value.
"""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numpy.typing import DTypeLike

from reelmend.core.base.arrays import Array

Operand: TypeAlias = "Lanes | float | Sequence[float] | Array"
"""A lone number stands for itself in every lane, and takes the type of the vector that it meets."""

_INDEX = ir.IntType(32)
_builder: Any = None
"""Of the function being traced. numba compiles on one thread at a time."""


def _type_of(dtype: np.dtype[Any], count: int) -> Any:
    if dtype.kind == "f":
        each = ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    else:
        each = ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)
    return ir.VectorType(each, count) if count > 1 else each


def _operator(whole: str, real: str = "", swapped: bool = False) -> Callable[["Lanes", Operand], "Lanes"]:
    def operate(self: "Lanes", other: Operand) -> "Lanes":
        first, second = _matched(self, other)[:: -1 if swapped else 1]
        if first.dtype.kind == "f":
            return first.like(getattr(_builder, real)(first.value, second.value, flags=("contract",)))
        name = "lshr" if whole == "ashr" and first.dtype.kind == "u" else whole
        return first.like(getattr(_builder, name)(first.value, second.value))

    return operate


def _comparison(symbol: str) -> Callable[["Lanes", Operand], "Lanes"]:
    def compare(self: "Lanes", other: Operand) -> "Lanes":
        first, second = _matched(self, other)
        how = {"f": _builder.fcmp_ordered, "i": _builder.icmp_signed}.get(first.dtype.kind, _builder.icmp_unsigned)
        return Lanes(how(symbol, first.value, second.value), np.bool_)

    return compare


class Lanes:
    """Numbers of one type, side by side. Whole numbers wrap, and nothing is widened unasked."""

    def __init__(self, value: Any, dtype: DTypeLike) -> None:
        self.value, self.dtype = value, np.dtype(dtype)

    @classmethod
    def of(cls, numbers: float | Sequence[float] | Array, dtype: DTypeLike) -> "Lanes":
        values = np.array(numbers, dtype, ndmin=1).tolist()
        return cls(_type_of(np.dtype(dtype), len(values))(values if len(values) > 1 else values[0]), dtype)

    def like(self, value: Any) -> "Lanes":
        return Lanes(value, self.dtype)

    def __len__(self) -> int:
        return getattr(self.value.type, "count", 1)

    def __bool__(self) -> bool:
        raise TypeError("A traced function cannot branch on a value; use `where`.")

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swapped=True)
    __truediv__, __rtruediv__ = _operator("", "fdiv"), _operator("", "fdiv", swapped=True)
    __and__, __or__, __lshift__, __rshift__ = _operator("and_"), _operator("or_"), _operator("shl"), _operator("ashr")
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")

    def __neg__(self) -> "Lanes":
        return self.like(_builder.fneg(self.value)) if self.dtype.kind == "f" else 0 - self

    def __abs__(self) -> "Lanes":
        return most(self, -self)

    def __getitem__(self, which: int | slice | Iterable[int]) -> "Lanes":
        """Those lanes, in any order and any number of times."""
        places = range(len(self))[which] if isinstance(which, int | slice) else list(which)
        places = [places] if isinstance(places, int) else list(map(int, places))
        if len(places) == 1:
            return self.like(_builder.extract_element(self.value, _INDEX(places[0]))) if len(self) > 1 else self
        vector = self.value
        if len(self) == 1:
            vector = _builder.insert_element(_type_of(self.dtype, 2)(ir.Undefined), vector, _INDEX(0))
        return self.like(_builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(places))(places)))

    def to(self, dtype: DTypeLike) -> "Lanes":
        """The same numbers in another type. A fraction is dropped, and the rest must fit."""
        have, want = self.dtype, np.dtype(dtype)
        kind = _type_of(want, len(self))
        if kind == self.value.type:
            return Lanes(self.value, want)
        if have.kind != "f" and want.kind == "f":
            convert = _builder.sitofp if have.kind == "i" else _builder.uitofp
        elif have.kind == "f" and want.kind == "f":
            convert = _builder.fptrunc if want.itemsize < have.itemsize else _builder.fpext
        elif have.kind == "f":
            return Lanes(_builder.fptosi(self.value, _type_of(np.dtype(np.int32), len(self))), np.int32).to(want)
        elif want.itemsize < have.itemsize:
            convert = _builder.trunc
        else:
            convert = _builder.sext if have.kind == "i" else _builder.zext
        return Lanes(convert(self.value, kind), want)

    def view(self, dtype: DTypeLike) -> "Lanes":
        """The same bytes as another type, the lowest first."""
        want = np.dtype(dtype)
        count = len(self) * self.dtype.itemsize // want.itemsize
        return Lanes(_builder.bitcast(self.value, _type_of(want, count)), want)

    def clip(self, low: Operand, high: Operand) -> "Lanes":
        return least(most(self, low), high)

    def high_product(self, other: Operand) -> "Lanes":
        """For 16-bit lanes, the product over 65,536, rounded down: one instruction."""
        wide = np.dtype(f"{self.dtype.kind}4")
        first, second = _matched(self, other)
        return (first.to(wide) * second.to(wide) >> 16).to(self.dtype)

    def folded(self, join: Callable[["Lanes", "Lanes"], "Lanes"] = __add__, count: int = 1) -> "Lanes":
        """Joins its halves, by default as a sum, until `count` lanes are left."""
        half = len(self) // 2
        return self if len(self) <= count else join(self[:half], self[half:]).folded(join, count)

    def bits(self) -> "Lanes":
        """For the result of a comparison: one number, with a bit for each lane."""
        return Lanes(_builder.zext(_builder.bitcast(self.value, ir.IntType(len(self))), ir.IntType(64)), np.int64)


def _matched(first: Lanes, second: Operand) -> tuple[Lanes, Lanes]:
    second = second if isinstance(second, Lanes) else Lanes.of(second, first.dtype)
    if len(first) == 1 < len(second):
        return first.to(second.dtype)[[0] * len(second)], second
    if len(second) == 1:
        return first, second.to(first.dtype)[[0] * len(first)]
    if (first.dtype, len(first)) != (second.dtype, len(second)):
        raise TypeError(f"{len(first)} lanes of {first.dtype} do not go with {len(second)} of {second.dtype}.")
    return first, second


def where(condition: Lanes, chosen: Lanes, otherwise: Operand) -> Lanes:
    first, second = _matched(chosen[[0] * len(condition)] if len(chosen) == 1 else chosen, otherwise)
    return first.like(_builder.select(condition.value, first.value, second.value))


def least(first: Lanes, *others: Operand) -> Lanes:
    return functools.reduce(lambda a, b: where(a < b, a, b), others, first)


def most(first: Lanes, *others: Operand) -> Lanes:
    return functools.reduce(lambda a, b: where(a > b, a, b), others, first)


def middle_two(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """Those that are neither the least nor the most of the four, in either order."""
    return most(least(a, b), least(c, d)), least(most(a, b), most(c, d))


def total(terms: Iterable[Lanes]) -> Lanes:
    return functools.reduce(Lanes.__add__, terms)


def joined(parts: Iterable[Lanes]) -> Lanes:
    """Equal parts end to end."""
    first, *rest = parts
    if not rest:
        return first
    if len(first) == 1:
        vector = _type_of(first.dtype, 1 + len(rest))(ir.Undefined)
        for place, each in enumerate((first, *rest)):
            vector = _builder.insert_element(vector, each.value, _INDEX(place))
        return first.like(vector)
    parts, count = [first, *rest], len(first) * (1 + len(rest))
    while len(parts) > 1:
        places = ir.VectorType(_INDEX, 2 * len(parts[0]))(list(range(2 * len(parts[0]))))
        pairs = zip(parts[::2], [*parts[1::2], parts[-1]], strict=False)
        parts = [a.like(_builder.shuffle_vector(a.value, b.value, places)) for a, b in pairs]
    return parts[0][:count]


class Memory:
    """A contiguous array, taken as flat. Nothing checks that a place lies inside it."""

    def __init__(self, data: Any, dtype: DTypeLike, shape: Sequence[Lanes]) -> None:
        self._data, self.dtype, self.shape = data, np.dtype(dtype), shape

    def load(self, at: Lanes | int, count: int = 1, dtype: DTypeLike | None = None) -> Lanes:
        """`count` values of its own type, or of another, from that one of its own on."""
        kind = self.dtype if dtype is None else np.dtype(dtype)
        return Lanes(_builder.load(self._pointer(at, _type_of(kind, count)), align=1), kind)

    def store(self, at: Lanes | int, values: Lanes) -> None:
        _builder.store(values.value, self._pointer(at, values.value.type), align=1)

    def prefetch(self, at: Lanes) -> None:
        """Starts bringing that place into the processor's cache. It may lie outside the array."""
        pointer = self._pointer(at, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[_INDEX] * 3])
        _builder.call(
            _builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [pointer, *map(_INDEX, (0, 2, 1))]
        )

    def _pointer(self, at: Lanes | int, kind: Any) -> Any:
        place = at.to(np.int64) if isinstance(at, Lanes) else Lanes.of(at, np.int64)
        return _builder.bitcast(_builder.gep(self._data, [place.value]), kind.as_pointer())


class _Traced:
    def __init__(self, function: Callable[..., Lanes | None], gives: DTypeLike | None) -> None:
        self._function, self._gives = function, gives

    @functools.cached_property
    def _numba_type_(self) -> Any:
        import numba
        from numba.core.registry import cpu_target
        from numba.extending import intrinsic

        def typed(_: Any, *kinds: Any) -> Any:
            if any(getattr(kind, "layout", "C") != "C" for kind in kinds):
                raise TypeError(f"{self._function.__name__} takes contiguous arrays only.")
            gives = numba.none if self._gives is None else numba.from_dtype(np.dtype(self._gives))
            return gives(*kinds), self._generate

        names = "typing_context", *inspect.signature(self._function).parameters
        declared = inspect.Signature([inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in names])
        vars(typed).update(__signature__=declared)
        self._intrinsic = intrinsic(typed)  # numba holds it only weakly
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(self._intrinsic)

    def _generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        global _builder
        _builder = builder

        def wrapped(kind: Any, value: Any) -> Lanes | Memory:
            if not hasattr(kind, "layout"):
                return Lanes(value, str(kind))
            array = context.make_array(kind)(context, builder, value)
            shape = [Lanes(builder.extract_value(array.shape, axis), np.int64) for axis in range(kind.ndim)]
            return Memory(array.data, str(kind.dtype), shape)

        result = self._function(*map(wrapped, signature.args, arguments))
        return context.get_dummy_value() if result is None or self._gives is None else result.to(self._gives).value

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self._function.__name__} can be called only from a kernel.")


def traced(gives: DTypeLike | None = None) -> Callable[[Callable[..., Lanes | None]], Callable[..., Any]]:
    """For a function that kernels of the same file call, with numbers and arrays. It may give back one number."""
    return lambda function: _Traced(function, gives)
