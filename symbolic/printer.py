"""Prints SymPy expressions as typed, vectorized NumPy functions. Arithmetic is exact up to this point."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.printing.numpy import SciPyPrinter

WIDTH = 110
INDENT = "    "
SIGNATURE = "Written by `attomol generate`"


class _Printer(SciPyPrinter):
    def _module_format(self, fqn: str, register: bool = True) -> str:
        name = fqn.rpartition(".")[2]
        if fqn.startswith("scipy.special"):
            return f"special.{name}"
        return f"np.{name}" if "." in fqn else fqn

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        # NumPy's printer would turn x**-1 into a floating-point power.
        return str(self._hprint_Pow(power, rational=rational, sqrt="numpy.sqrt"))

    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))

    def _print_Piecewise(self, pieces: sp.Piecewise) -> str:
        (value, condition), *rest = pieces.args
        otherwise = sp.Piecewise(*rest) if rest else sp.nan
        return f"np.where({self._print(condition)}, {self._print(value)}, {self._print(otherwise)})"

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"({self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)})"

    def _print_And(self, conditions: sp.And) -> str:
        return "(" + " & ".join(map(self._print, conditions.args)) + ")"

    def _print_Or(self, conditions: sp.Or) -> str:
        return "(" + " | ".join(map(self._print, conditions.args)) + ")"

    def _print_conjugate(self, value: sp.conjugate) -> str:
        return f"np.conj({self._print(value.args[0])})"


def code(expression: sp.Expr) -> str:
    return str(_Printer().doprint(expression))


def assign(name: object, expression: sp.Expr) -> str:
    return f"{name} = {code(expression)}"


def evaluate(values: Mapping[str, sp.Expr], prefix: str = "t") -> list[str]:
    """Assignments of the named values, with each common subexpression computed once."""
    shared, reduced = sp.cse(list(values.values()), symbols=sp.numbered_symbols(prefix))
    return [assign(name, value) for name, value in [*shared, *zip(values, reduced, strict=True)]]


def function(name: str, arguments: Mapping[str, str], returns: str, doc: str, body: Iterable[str]) -> str:
    """A function from its statements. `arguments` maps each name to its type."""
    parameters = ", ".join(f"{argument}: {kind}" for argument, kind in arguments.items())
    head = f"def {name}({parameters}) -> {returns}:"
    if len(head) > WIDTH:
        rows = textwrap.wrap(
            parameters.replace(": ", ":~"), WIDTH, initial_indent=INDENT, subsequent_indent=INDENT
        )
        head = "\n".join([f"def {name}(", *rows, f") -> {returns}:"]).replace(":~", ": ")
    lines = [line for statement in body for line in _wrap(INDENT + statement)]
    return "\n".join([head, f'{INDENT}"""{doc}"""', *lines])


def module(doc: str, source: str, parts: Sequence[str]) -> str:
    """A file of functions and constants, importing what they use."""
    body = "\n\n\n".join(parts)
    types = {"Array": "Array = NDArray[Any]", "Number": "Number = Any  # real or complex"}
    aliases = [line for name, line in types.items() if re.search(rf"\b{name}\b", body)]
    libraries = {
        "np.": "import numpy as np",
        "Array": "from numpy.typing import NDArray",
        "special.": "from scipy import special",
    }
    blocks = [
        f'"""{doc}\n\n{SIGNATURE} from {source}. Do not edit.\n"""\n# fmt: off',
        "from typing import Any" if aliases else "",
        "\n".join(line for use, line in libraries.items() if use in body),
        "\n".join(aliases),
    ]
    return "\n\n".join(filter(None, blocks)) + f"\n\n\n{body}\n"


def tuple_of(kind: str, count: int) -> str:
    return f"tuple[{', '.join([kind] * count)}]"


def _wrap(statement: str) -> list[str]:
    """Break a long statement inside brackets, before a sum's sign or after a comma."""
    if len(statement) <= WIDTH:
        return [statement]
    parts = re.fullmatch(r"( *)(return |[\w, ]+ = )(.*)", statement)
    assert parts, statement
    margin, head, rest = parts.groups()
    lines, room = [f"{margin}{head}("], WIDTH - len(margin + INDENT)
    while len(rest) > room:
        breaks = [found.end() for found in re.finditer(r" (?=[-+@] )|, |(?<!\*)(?=[*/][^*])", rest[:room])]
        # The shallowest break in the second half of the line keeps terms together.
        late = [at for at in breaks if at > room // 2] or breaks or [len(rest)]
        at = min(
            late, key=lambda at: (rest[at - 1] != " ", rest.count("(", 0, at) - rest.count(")", 0, at), -at)
        )
        lines.append(margin + INDENT + rest[:at].rstrip())
        rest = rest[at:]
    return [*lines, margin + INDENT + rest, f"{margin})"]
