"""SymPy derivations, printed as kernels into generated/."""
