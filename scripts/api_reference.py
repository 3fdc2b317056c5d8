"""Writes docs/api.md from the signatures and docstrings of what tnprep exports."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tnprep

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
HEAD = "# API reference\n\nMade from the docstrings by `scripts/api_reference.py`."
SECTIONS = {
    "Preparing": "prepare prepare_job Grid as_target Result Report load verify lower InputError",
    "Many jobs": "batch Batch prepare_many Failed compare compare_job Comparison",
    "Shots": "run measurement_circuits Counts analyze Analysis",
    "Networks and series": "build_network refine Comb Series Fourier Chebyshev Piecewise Walsh "
    "fit_series choose_series characteristic_series",
}
# The members that users call. The others serve the package, or are keys of a JSON file.
MEMBERS = {
    "Grid": "shape axis points nearest",
    "Result": "report circuit statevector probabilities points expectation save to_qiskit "
    "to_pennylane to_cirq to_tensorcircuit to_qasm3 to_qir",
    "Comparison": "best advice save",
    "Counts": "shots save",
    "Analysis": "save",
    "Comb": "amplitudes to_dense sample marginal norm overlap normalised rounded to_mps from_mps "
    "to_quimb from_quimb to_arrays from_arrays",
    "Series": "from_coefficients coefficients values tabulate truncated with_rank filtered",
    "Piecewise": "at_breaks",
}
RETURNED = {"Result", "Report", "InputError", "Batch", "Failed", "Comparison", "Analysis"}
MOST_PARAMETERS = 15  # `prepare` has more: the keys of a job


def call(name: str, value: Any) -> str:
    """The signature without types and `self`; the bare name for a property or a returned class."""
    if name in RETURNED or not callable(value):
        return name
    signature = inspect.signature(value)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    if len(parameters) > MOST_PARAMETERS:
        parameters = [own for own in parameters if own.kind != own.KEYWORD_ONLY]
    return f"{name}{inspect.Signature(parameters)}"


def prose(value: object) -> str:
    """The docstring without its doctests, and with `*` and `<` safe from Markdown."""
    text = inspect.getdoc(value)
    if not text:
        raise ValueError(f"{value!r} has no docstring.")
    text = text.split(">>>")[0].strip()
    return re.sub(r"(`[^`]*`)|([*<])", lambda found: found[1] or rf"\{found[2]}", text)


def entry(name: str) -> Iterator[str]:
    value = getattr(tnprep, name)
    yield f"### {name}"
    if (signature := call(name, value)) != name:
        yield f"`{signature}`"
    yield prose(value)
    members = {own: getattr(value, own) for own in MEMBERS.get(name, "").split()}
    if members:
        yield "\n".join(
            f"- `{call(own, member)}`: {' '.join(prose(member).split())}"
            for own, member in members.items()
        )


def reference() -> str:
    parts = [HEAD]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        parts.extend(part for name in names.split() for part in entry(name))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
