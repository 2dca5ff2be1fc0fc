"""Exact scalars, built and substituted within the limits of size."""
