"""Masses and field couplings, from the change to internal coordinates.

R points from nucleus 1 to nucleus 2, and electrons are measured from the nuclei's centre of mass. One
electron is singled out; the others enter only through their total mass and charge.
"""

import sympy as sp

from attomol.symbolic import printer

z1, z2, m1, m2, electrons = sp.symbols("z1 z2 m1 m2 electrons", positive=True)


def couplings() -> dict[str, sp.Expr]:
    laboratory = sp.Matrix(sp.symbols("first second electron others"))
    first, second, electron, others = laboratory
    masses = sp.Matrix([m1, m2, 1, electrons - 1])
    charges = sp.Matrix([z1, z2, -1, 1 - electrons])
    origin = (m1 * first + m2 * second) / (m1 + m2)
    centre = masses.dot(laboratory) / sum(masses)
    change = sp.Matrix([second - first, electron - origin, others - origin, centre]).jacobian(laboratory)

    inverse_masses = change * sp.diag(*masses).inv() * change.T
    back = change.applyfunc(sp.cancel).inv()
    dipole = charges.T * back
    positions = sp.Matrix([first - origin, second - origin]).jacobian(laboratory) * back
    values = {
        "mu_n": 1 / inverse_masses[0, 0],
        "mu_e": 1 / inverse_masses[1, 1],
        "k_n": dipole[0],
        "k_e": -dipole[1],
        "c1": positions[0, 0],
        "c2": positions[1, 0],
    }
    return {name: sp.factor(value) for name, value in values.items()}


def source() -> str:
    values = couplings()
    kernel = printer.function(
        "couplings",
        dict.fromkeys(("z1", "z2", "m1", "m2"), "float") | {"electrons": "int"},
        printer.tuple_of("float", len(values)),
        "Reduced masses; the dipole k_n R - k_e sum z; nucleus i at z = c_i R.",
        [*(printer.assign(*pair) for pair in values.items()), f"return {', '.join(values)}"],
    )
    return printer.module(
        "Two nuclei of charge z and mass m, and their electrons, without the motion of the centre of mass.",
        "symbolic/centre_of_mass.py",
        [kernel],
    )
