import pickle

import numpy as np
import pytest

from stabkit import Circle, InputError, Polygon, Rectangle

ELL = [0, 2, 2 + 1j, 1 + 1j, 1 + 2j, 2j]


def test_contains_is_strict_and_vectorised():
    assert Circle(1j, 1).contains([[1j, 0], [np.nan, 3]]).tolist() == [[True, False], [False, False]]
    assert Rectangle(0, 2, -1, 1).contains([1, 2, 1 + 1j, 0.1 - 0.9j]).tolist() == [True, False, False, True]
    assert Circle(0, 1).contains(0.5) is True


@pytest.mark.parametrize("vertices", [ELL, ELL[::-1], [*ELL, 0], [(v.real, v.imag) for v in map(complex, ELL)]])
def test_a_polygon_is_the_same_however_it_is_listed(vertices):
    x, y = np.meshgrid(np.arange(-2, 11) / 4, np.arange(-2, 11) / 4)
    expected = (x > 0) & (y > 0) & (x < 2) & (y < 2) & ((x < 1) | (y < 1))
    polygon = Polygon(vertices)
    assert (polygon.contains(x + 1j * y) == expected).all()
    assert polygon.bounds == (0, 2, 0, 2)


def test_data_may_be_text_and_regions_pickle():
    circle = Circle("1/2 + 1j", "pi")
    assert circle.bounds == (0.5 - np.pi, 0.5 + np.pi, 1 - np.pi, 1 + np.pi)
    assert pickle.loads(pickle.dumps(circle)) == circle != Circle(0.5 + 1j, np.pi)


@pytest.mark.parametrize(
    ("make", "arguments", "words"),
    [
        (Circle, (0, 0), "positive"),
        (Circle, (0, -1), "positive"),
        (Circle, (np.nan, 1), "finite"),
        (Circle, (0, 1j), "real"),
        (Circle, (0, "1e400"), "Rescale"),
        (Rectangle, (1, 0, 0, 1), "x0 < x1"),
        (Rectangle, (0, 1, 1, 1), "y0 < y1"),
        (Rectangle, (0, np.inf, 0, 1), "finite"),
        (Polygon, (3,), "list"),
        (Polygon, ([0, 1, 0],), "three"),
        (Polygon, ([0, 1, 2],), "meets itself"),
        (Polygon, ([0, 1 + 1j, 1, 1j],), "meets itself"),
        (Polygon, ([0, 2, 2 + 2j, 1, 2j],), "meets itself"),
        (Polygon, (np.exp(1j * np.linspace(0, 6, 5000)),), "limit"),
    ],
)
def test_bad_regions_are_refused(make, arguments, words):
    with pytest.raises(InputError, match=words):
        make(*arguments)
