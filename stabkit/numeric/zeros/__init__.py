"""Counting and locating the zeros of any analytic function. Knows nothing of schemes."""
