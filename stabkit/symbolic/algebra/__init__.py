"""Exact algebra in FLINT: polynomials, square roots, resultants, minors and orders of magnitude."""
