"""Diatomic molecules in intense laser pulses."""
