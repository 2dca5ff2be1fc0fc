"""Partially dissipative systems that several test modules use."""

import numpy as np
from hypothesis import strategies as st

from stabkit.dissipative import System


def chain(size, speed=1, rate=1):
    """tridiag(1, 0, 1), damped in the last field. Size 2 is damped Euler."""
    return System(speed * (np.eye(size, k=1) + np.eye(size, k=-1)), np.diag([0] * (size - 1) + [rate]))


def jin_xin_linear(drift, a=4):
    return System([[0, 1], [a, 0]], [[0, 0], [-drift, 1]])


def arrays(system):
    return np.array(system.A, float), np.array(system.B, float)


@st.composite
def symmetric_pairs(draw):
    """Small whole-number A and B of the paper's form, sparse enough that the Kalman condition often fails."""
    size = draw(st.integers(2, 4))
    entries = draw(st.lists(st.sampled_from([0, 0, 1, 1, -1, 2]), min_size=size**2, max_size=size**2))
    upper = np.triu(np.reshape(entries, (size, size)))
    damped = draw(st.lists(st.integers(1, 3), min_size=1, max_size=size - 1))
    return upper + np.triu(upper, 1).T, np.diag([0] * (size - len(damped)) + damped)
