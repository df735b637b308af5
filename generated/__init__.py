"""Kernels printed by `attomol generate`. Do not edit."""
