"""Grids, equations of motion, integrators and observables, all in atomic units."""
