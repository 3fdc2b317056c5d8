"""The constants, operators and functions that an expression may use."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Operation = Callable[..., Any]

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


def _ordering(compare: Operation) -> Operation:
    def ordered(left: NDArray[Any], right: NDArray[Any]) -> Any:
        if left.imag.any() or right.imag.any():
            raise TypeError("complex numbers have no order")
        return compare(left.real, right.real)

    return ordered


ARITHMETIC: dict[type[ast.AST], Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
COMPARISONS: dict[type[ast.AST], Operation] = {
    ast.Lt: _ordering(np.less),
    ast.LtE: _ordering(np.less_equal),
    ast.Gt: _ordering(np.greater),
    ast.GtE: _ordering(np.greater_equal),
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
LOGIC: dict[type[ast.AST], Operation] = {
    ast.And: np.logical_and,
    ast.BitAnd: np.logical_and,
    ast.Or: np.logical_or,
    ast.BitOr: np.logical_or,
    ast.Not: np.logical_not,
    ast.Invert: np.logical_not,
}

# Names by their number of arguments.
_NUMPY = {
    1: "abs absolute sign sqrt cbrt square exp exp2 expm1 log log2 log10 log1p sin cos tan sinc "
    "arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh floor ceil round rint trunc "
    "real imag conj angle deg2rad rad2deg",
    2: "arctan2 hypot power mod minimum maximum heaviside logaddexp",
    3: "clip where",
}
_SCIPY = {
    1: "erf erfc erfcx erfi erfinv ndtr ndtri expit logit gamma gammaln digamma factorial "
    "j0 j1 y0 y1 i0 i1 k0 k1 dawsn wofz expi exp1 ellipk ellipe",
    2: "beta binom jv yv iv kv gammainc gammaincc xlogy "
    "eval_legendre eval_chebyt eval_chebyu eval_hermite eval_hermitenorm eval_laguerre",
    3: "betainc voigt_profile eval_genlaguerre",
}
_ALIASES = {
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "atan2": "arctan2",
    "asinh": "arcsinh",
    "acosh": "arccosh",
    "atanh": "arctanh",
    "ln": "log",
    "pow": "power",
    "min": "minimum",
    "max": "maximum",
}

ARGUMENTS = {
    name: count
    for table in (_NUMPY, _SCIPY)
    for count, names in table.items()
    for name in names.split()
}
ARGUMENTS |= {alias: ARGUMENTS[name] for alias, name in _ALIASES.items()}

MAX_DEGREE = 100_000  # a polynomial's recurrence takes this many steps at every point


def function_named(name: str) -> Operation:
    """The function for a key of `ARGUMENTS`. SciPy is imported only if it is needed."""
    name = _ALIASES.get(name, name)
    if name in _NUMPY[ARGUMENTS[name]].split():
        return getattr(np, name)
    import scipy.special

    function: Operation = getattr(scipy.special, name)
    if not name.startswith("eval_"):
        return function

    def polynomial(degree: NDArray[Any], *rest: NDArray[Any]) -> Any:
        if np.iscomplexobj(degree) or np.any((degree % 1 != 0) | (abs(degree) > MAX_DEGREE)):
            raise TypeError(f"the degree must be a whole number of at most {MAX_DEGREE}")
        return function(degree.astype(np.int64), *rest)

    return polynomial
