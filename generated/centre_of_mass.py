"""Two nuclei of charge z and mass m, and their electrons, without the motion of the centre of mass.

Written by `attomol generate` from symbolic/centre_of_mass.py. Do not edit.
"""
# fmt: off


def couplings(
    z1: float, z2: float, m1: float, m2: float, electrons: int
) -> tuple[float, float, float, float, float, float]:
    """Reduced masses; the dipole k_n R - k_e sum z; nucleus i at z = c_i R."""
    mu_n = m1*m2/(m1 + m2)
    mu_e = (m1 + m2)/(m1 + m2 + 1)
    k_n = -(-m1*z2 + m2*z1)/(m1 + m2)
    k_e = (m1 + m2 + z1 + z2)/(electrons + m1 + m2)
    c1 = -m2/(m1 + m2)
    c2 = m1/(m1 + m2)
    return mu_n, mu_e, k_n, k_e, c1, c2
