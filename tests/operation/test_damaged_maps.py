"""A damaged map is refused, and never read as another."""

import json
from pathlib import Path

import numpy as np
import pytest

import stabkit
from stabkit import InputError, load_map


@pytest.fixture(autouse=True)
def saved(folder):
    stabkit.stability_map(stabkit.load("h.toml"), {"alpha": [-1, 0, 1]}).save("m.npz")


@pytest.mark.parametrize("mask", [0x01, 0xFF])
def test_any_one_byte(mask):
    data, refused = Path("m.npz").read_bytes(), 0
    for place, byte in enumerate(data):
        Path("bad.npz").write_bytes(data[:place] + bytes([byte ^ mask]) + data[place + 1 :])
        try:
            chart = load_map("bad.npz")
        except InputError:
            refused += 1
        else:
            assert chart.verdicts.tolist() == ["stable", "marginal", "unstable"] and chart.counts.tolist() == [0, 0, 1]
    assert refused > len(data) / 2


@pytest.mark.parametrize(
    "change",
    [
        {"codes": [0, -1, 2]},
        {"codes": [0, 6, 2]},
        {"codes": [True] * 3},
        {"counts": ["a", "b", "c"]},
        {"counts": [0, -7, 1]},
        {"growth": ["a", "b", "c"]},
        {"axis_0": [0, np.nan, 1]},
        {"axis_0": [[0], [1], [2]]},
        {"verdicts": ["stable", "fine", "unstable"]},
        {"parameters": []},
        {"problem": "nonsense"},
        {"axes": ["beta"]},
    ],
    ids=str,
)
def test_content_that_is_no_map(change):
    with np.load("m.npz") as data:
        arrays = {name: change.get(name, data[name]) for name in data}
    arrays["header"] = json.dumps(json.loads(str(arrays["header"])) | change)
    np.savez("bad.npz", **arrays)
    with pytest.raises(InputError, match="bad.npz"):
        load_map("bad.npz")
