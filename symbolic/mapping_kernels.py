"""Differentiates the mappings in a file, and prints them as kernels that need only NumPy and SciPy."""

import inspect
from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from attomol.symbolic import printer

COORDINATES = (("xi",), ("xi1", "xi2", "xi3"))
CORNERED = (sp.Abs, sp.Max, sp.Min, sp.sign, sp.Heaviside)


class MappingError(ValueError):
    """A function is not a mapping that can be differentiated and printed."""


def source(
    functions: Mapping[str, Callable[..., Any]],
    origin: str,
    digests: Mapping[str, str],
    parameters: list[str],
) -> str:
    """`digests` fingerprint the files that define the `functions`, which may ask for any of `parameters`."""
    kernels = []
    for name, function in functions.items():
        try:
            kernels.append(_kernel(name, function, parameters))
        except Exception as error:  # the user's function may raise anything
            reason = error if isinstance(error, MappingError) else f"{type(error).__name__}: {error}"
            hint = (
                " Use SymPy's functions, and Piecewise for branches." if isinstance(error, TypeError) else ""
            )
            raise MappingError(f"The mapping {name} in {origin} cannot be used: {reason}.{hint}") from error
    tables = [
        "\n".join(
            [f"{table} = {{", *(f'{printer.INDENT}"{key}": {value},' for key, value in rows.items()), "}"]
        )
        for table, rows in {
            "MAPPINGS": {name: f"{name}_kernel" for name in functions},
            "DIGESTS": {file: f'"{digest}"' for file, digest in digests.items()},
        }.items()
    ]
    return printer.module(
        "Mappings with their first three derivatives.", origin, [*kernels, "\n".join(tables)]
    )


def _kernel(name: str, function: Callable[..., Any], parameters: list[str]) -> str:
    arguments = inspect.signature(function).parameters
    names = next((names for names in COORDINATES if tuple(arguments)[: len(names)] == names), None)
    if names is None:
        raise MappingError(
            "its arguments must begin with (xi) or (xi1, xi2, xi3); begin a helper's name with _"
        )
    wanted = [key for key, value in arguments.items() if key in parameters or value.default is value.empty]
    if unknown := [key for key in wanted if key not in (*names, *parameters)]:
        raise MappingError(
            f"nothing supplies {unknown[0]}; give it a default, or use {', '.join(parameters)}"
        )
    symbols = {key: sp.Symbol(key, real=True) for key in dict.fromkeys([*names, *wanted])}
    components = _components(function(**symbols), len(names), set(symbols.values()))

    coordinates = [symbols[key] for key in names]
    rows: dict[tuple[int, ...], list[sp.Expr]] = {(): components}
    for count in (1, 2, 3):
        for index in combinations_with_replacement(range(len(names)), count):
            rows[index] = [value.diff(coordinates[index[-1]]) for value in rows[index[:-1]]]
    labels = ("x", "y", "z") if len(names) == 3 else ("transverse", "along")
    table = [
        {
            "_".join([label, *(str(i + 1) for i in index)]): value
            for label, value in zip(labels, row, strict=True)
        }
        for index, row in rows.items()
    ]
    values = {key: value for row in table for key, value in row.items()}
    return printer.function(
        f"{name}_kernel",
        {key: "Array" if key in names else "float" for key in symbols},
        "Array",
        "[derivative, component, *shape]. The digits in a name say by which xi it is differentiated.",
        [
            *printer.evaluate(values),
            f"values = np.broadcast_arrays({', '.join([*names, *values])})[{len(names)}:]",
            f"return np.reshape(values, ({len(table)}, {len(labels)}, *values[0].shape))",
        ],
    )


def _components(result: Any, dimension: int, symbols: set[sp.Symbol]) -> list[sp.Expr]:
    several = isinstance(result, tuple | list | sp.MatrixBase)
    components = [sp.sympify(value, strict=True) for value in (result if several else [result] * 2)]
    if len(components) != (2 if dimension == 1 else 3):
        raise MappingError(
            "it must return " + ("f, or (transverse, along)" if dimension == 1 else "(x, y, z)")
        )
    if stray := set().union(*(value.free_symbols for value in components)) - symbols:
        raise MappingError(f"it holds the symbol {min(map(str, stray))}, which has no value")
    # Each piece is differentiated alone. Whether the pieces join smoothly is checked on the numbers.
    return [
        value.replace(
            lambda part: isinstance(part, CORNERED), lambda part: part.rewrite(sp.Piecewise, deep=False)
        )
        for value in components
    ]
