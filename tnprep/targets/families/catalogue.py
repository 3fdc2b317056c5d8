"""Targets by name, with parameters."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tnprep.errors import InputError
from tnprep.targets.documents import fold, fold_keys, suggest
from tnprep.targets.families.copula import copula_target
from tnprep.targets.families.coulomb import coulomb_target
from tnprep.targets.families.formulas import FORMULAS, RADIUS_SQUARED
from tnprep.targets.families.gaussian import (
    chain_target,
    gaussian_target,
    real_numbers,
    student_target,
)
from tnprep.targets.files.values import read_array
from tnprep.targets.functions.expansion import expansion_target
from tnprep.targets.functions.expression import expression_target
from tnprep.targets.grid import Grid, GridRequest
from tnprep.targets.target import Target

# The function takes the grid (a copula, the request), and the family's parameters as keywords.
_FUNCTIONS: dict[str, Callable[..., Target]] = {
    "gaussian": gaussian_target,
    "gaussian-chain": chain_target,
    "student": student_target,
    "copula": copula_target,
    "coulomb": coulomb_target,
    "series": expansion_target,
}
FAMILIES = (*_FUNCTIONS, *FORMULAS)
FILE_PARAMETERS = ("coefficients",)  # may name an array file, relative to the job

_LAWS = ("gaussian", "gaussian-chain", "student")
_POSITIVE = re.compile(r"sigma\d?|width|median|gap")


def check_family(name: str, parameters: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The family's name and the given parameters, spelled as the family spells them."""
    family = fold(name).replace("_", "-")
    if family not in FAMILIES:
        raise InputError(f"There is no family {name!r}. {suggest(family, FAMILIES)}")
    required = _parameters(family)
    given = fold_keys(parameters, required)
    for key in given.keys() - required.keys():
        advice = suggest(key, list(required)) if required else "It takes none."
        raise InputError(f"The family {family} has no parameter {key!r}. {advice}")
    if absent := [key for key, needed in required.items() if needed and key not in given]:
        raise InputError(
            f"The family {family} needs [target.parameters]: {' and '.join(absent)} "
            f"{'is' if len(absent) == 1 else 'are'} missing. Add what is missing."
        )
    return family, given


def family_target(
    name: str, parameters: Mapping[str, Any], request: GridRequest, folder: Path = Path()
) -> Target:
    """The family's member with these parameters. Files among them are relative to `folder`."""
    family, given = check_family(name, parameters)
    if family in FORMULAS:
        return _formula_target(family, given, request.complete(domain=FORMULAS[family].domain))
    for key in FILE_PARAMETERS:
        if isinstance(given.get(key), str):
            given[key] = read_array(folder / given[key])
    if family == "copula":
        return copula_target(request, **given)
    if family in _LAWS and request.spacing != "even":  # the law supplies what the grid lacks
        qubits = replace(request, spacing="even", quantiles=None).complete().qubits
        grid = Grid(qubits, request.domain, request.endpoint, request.spacing)
        return _FUNCTIONS[family](grid, **given)
    return _FUNCTIONS[family](request.complete(), **given)


def _parameters(family: str) -> dict[str, bool]:
    """Whether each parameter is required."""
    if family in FORMULAS:
        return dict.fromkeys(FORMULAS[family].parameters, False)
    _, *keywords = inspect.signature(_FUNCTIONS[family]).parameters.values()
    return {keyword.name: keyword.default is keyword.empty for keyword in keywords}


def _formula_target(family: str, given: Mapping[str, Any], grid: Grid) -> Target:
    formula, count = FORMULAS[family], grid.variables
    radial = RADIUS_SQUARED in formula.text
    if not radial and count > 1:
        raise InputError(f"The family {family} has one variable. Give one number of qubits.")
    numbers, terms = {}, {}
    for key, value in {**formula.parameters, **given}.items():
        ranks = (1,) if radial and key == "mean" else ()
        number = numbers[key] = real_numbers(value, f"The {family} family's {key}", count, ranks)
        if _POSITIVE.fullmatch(key) and number <= 0:
            raise InputError(f"The {family} family's {key} is {number:g}. It must be above 0.")
        terms[key] = f"({number.tolist()!r})"
    if radial:
        centre = np.broadcast_to(numbers["mean"], count).tolist()
        squares = (f"(x{k} - ({mean!r}))^2" for k, mean in enumerate(centre))
        terms[RADIUS_SQUARED] = f"({' + '.join(squares)})"
    text = re.sub(r"\b[a-z]\w*", lambda word: terms.get(word[0], word[0]), formula.text)
    peaks = [np.broadcast_to(numbers[key], count) for key in numbers if key.startswith("mean")]
    settings = ", ".join(f"{key} = {number.tolist()}" for key, number in numbers.items())
    return replace(
        expression_target(text, grid),
        description=f"the family {family}" + (f" ({settings})" if settings else ""),
        hints=grid.nearest(np.reshape(peaks, (-1, count))),
        cure="Change the domain or the parameters.",
    )
