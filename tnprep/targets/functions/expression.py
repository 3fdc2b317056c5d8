"""A target given by an arithmetic expression. The text is parsed, never executed."""

from __future__ import annotations

import ast
import re
import warnings
from dataclasses import dataclass
from difflib import get_close_matches
from functools import reduce
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from tnprep.errors import InputError
from tnprep.targets.functions import operations
from tnprep.targets.functions.operations import ARGUMENTS, ARITHMETIC, COMPARISONS, CONSTANTS, LOGIC
from tnprep.targets.grid import Grid
from tnprep.targets.target import Target, Values, abbreviate, no_hints

MAX_LENGTH = 20_000  # characters; a quadratic form in 30 variables fits
MAX_NESTING = 100  # intermediate arrays that are alive at once, which bounds the memory

_VARIABLE = re.compile(r"[xyz]|x(0|[1-9][0-9]{0,8})")
_TOO_DEEP = "is nested too deeply or has too many terms. Write it as a Python function."


@dataclass(frozen=True)
class _Step:
    """One step of a stack machine. With no operands, `apply` gets the points."""

    apply: operations.Operation
    operands: int
    node: ast.expr


def expression_target(text: str, grid: Grid) -> Target:
    """The expression in x, y, z or x0, x1, ... on the grid."""
    steps = _compile(_parse(text), grid.variables)
    return Target(
        grid=grid,
        values=lambda indices: _evaluate(steps, grid.points(indices)),
        description=text,
        hints=no_hints(grid),
        cure="Give the value there, as in where(x == 0, 1, sin(x)/x), or change the domain.",
    )


def _fault(text: str) -> InputError:
    return InputError(f"The expression {text}")


def _quote(node: ast.AST) -> str:
    try:
        return repr(abbreviate(ast.unparse(node)))
    except (RecursionError, ValueError):
        return "a long term"


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise _fault(f"is longer than {MAX_LENGTH} characters. Write it as a Python function.")
    # Replacing ^ before parsing gives it the precedence of **.
    source = " ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
    if not source:
        raise _fault("is empty. Give one such as exp(-x^2).")
    if "#" in source:
        raise _fault("is not arithmetic: it holds a '#'. Remove the comment.")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise _fault(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        raise _fault(
            f"{abbreviate(text)!r} is not arithmetic: {error.args[0].rstrip('.')}. "
            "Write it as in 2*x*exp(-x^2), with every * and both brackets of each pair."
        ) from None


def _compile(root: ast.expr, variables: int) -> list[_Step]:
    """The steps in postfix order. There is no recursion, so a long sum is no deep call."""
    steps, pending = [], [root]
    while pending:
        node = pending.pop()
        apply, children = _translate(node, variables)
        steps.append(_Step(apply, len(children), node))
        pending.extend(children)
    steps.reverse()
    if max(accumulate(1 - step.operands for step in steps)) > MAX_NESTING:
        raise _fault(_TOO_DEEP)
    return steps


def _translate(node: ast.expr, variables: int) -> tuple[operations.Operation, list[ast.expr]]:
    """A node's operation and its operands. Whatever is not listed here is refused."""
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            return _constant(number), []
        case ast.Name(id=name):
            return _name(name, variables), []
        case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
            return ARITHMETIC[type(op)], [left, right]
        case ast.UnaryOp(op, operand) if type(op) in ARITHMETIC:
            return ARITHMETIC[type(op)], [operand]
        case ast.Compare(left, ops, rights) if all(type(op) in COMPARISONS for op in ops):
            return _chain([COMPARISONS[type(op)] for op in ops]), [left, *rights]
        case ast.BinOp(left, op, right) if type(op) in LOGIC:
            return LOGIC[type(op)], _conditions([left, right])
        case ast.UnaryOp(op, operand):
            return LOGIC[type(op)], _conditions([operand])
        case ast.BoolOp(op, values):
            join = LOGIC[type(op)]
            return (lambda *sides: reduce(join, sides)), _conditions(values)
        case ast.Call(ast.Name(id=name), arguments, []):
            return _function(name, len(arguments)), arguments
        case ast.Call(ast.Attribute(attr=name)) | ast.Attribute(attr=name) if (
            name in ARGUMENTS or name in CONSTANTS
        ):
            raise _fault(f"is not arithmetic at {_quote(node)}. Write {name} with no prefix.")
    raise _fault(
        f"is not arithmetic at {_quote(node)}. Use numbers, the variables x, y, z or x0, x1, ..., "
        "+ - * / ^, comparisons, and functions such as exp(x) and where(x < 1, x, 1)."
    )


def _constant(number: complex) -> operations.Operation:
    # Floating point from the start, so that 9**9**9 overflows at once.
    try:
        value = number if isinstance(number, complex) else float(number)
    except OverflowError:
        raise _fault("has a number above 1e308. Scale it down.") from None
    return lambda points: value


def _name(name: str, variables: int) -> operations.Operation:
    if name in CONSTANTS:
        return _constant(CONSTANTS[name])
    if name in ARGUMENTS:
        raise _fault(f"uses the function {name} as a number. Call it, as in {name}(x).")
    names = [*"xyz"[:variables], *(f"x{k}" for k in range(variables))]
    known = ", ".join("xyz"[:variables]) if variables <= 3 else f"x0 to x{variables - 1}"
    if not _VARIABLE.fullmatch(name):
        close = ["1j"] if name in "ijI" else get_close_matches(name.lower(), [*names, "pi"], n=1)
        cure = f"Did you mean {close[0]}?" if close else "Put a number in its place."
        raise _fault(f"has the unknown name {abbreviate(name)!r}; the grid gives {known}. {cure}")
    if name not in names:
        raise _fault(
            f"uses {name}, but the grid has only {variables} variable(s): {known}. "
            "Give qubits one entry for each variable."
        )
    column = int(name[1:]) if name[1:] else "xyz".index(name)
    return lambda points: points[:, column]


def _function(name: str, given: int) -> operations.Operation:
    if name in CONSTANTS or _VARIABLE.fullmatch(name):
        raise _fault(f"calls {name} as a function. For a product, write {name}*(...).")
    if name not in ARGUMENTS:
        close = get_close_matches(name.lower(), ARGUMENTS, n=1)
        cure = f"Did you mean {close[0]}?" if close else "Use one such as exp, sin, sqrt or erf."
        raise _fault(f"has the unknown function {abbreviate(name)!r}. {cure}")
    if given != ARGUMENTS[name]:
        raise _fault(f"gives {name} {given} argument(s). Give it {ARGUMENTS[name]}.")
    return operations.function_named(name)


def _chain(comparisons: list[operations.Operation]) -> operations.Operation:
    """a < b < c means a < b and b < c."""

    def chain(*sides: Values) -> object:
        links = (compare(*sides[k : k + 2]) for k, compare in enumerate(comparisons))
        return reduce(LOGIC[ast.And], links)

    return chain


def _conditions(nodes: list[ast.expr]) -> list[ast.expr]:
    """Only conditions are joined, because x > 0 & y > 0 would mean x > (0 & y) > 0."""
    for node in nodes:
        if not isinstance(node, ast.Compare) and type(getattr(node, "op", None)) not in LOGIC:
            raise _fault(
                f"uses {_quote(node)} as a condition. "
                "Put each comparison in brackets, as in (x > 0) & (y > 0)."
            )
    return nodes


def _evaluate(steps: list[_Step], points: NDArray[np.float64]) -> Values:
    stack: list[Values] = []
    # where() computes both branches everywhere, so warnings mean nothing. A value that is still
    # not finite at the end is reported with its point.
    with np.errstate(all="ignore"):
        for step in steps:
            operands = [stack.pop() for _ in range(step.operands)][::-1] or [points]
            try:
                value = np.asarray(step.apply(*operands))
            except (TypeError, ValueError) as error:
                complex_given = any(np.iscomplexobj(operand) for operand in operands)
                cause = "it needs real numbers; use real() or abs()" if complex_given else error
                raise _fault(f"cannot be evaluated at {_quote(step.node)}: {cause}.") from None
            stack.append(value.astype(np.result_type(value, np.float64), copy=False))
    return np.broadcast_to(stack.pop(), len(points))
