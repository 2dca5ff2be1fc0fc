"""The first seeds of `make soak`."""

import pytest
import soak


@pytest.mark.parametrize("seed", range(60))
def test_routes_and_spellings_agree(seed):
    assert [label for label in soak.one_problem(seed) if "undecided" in label] == []


@pytest.mark.parametrize("seed", range(0, 100, 5))
def test_maps_thresholds_and_claims_agree_with_check(seed):
    assert "claim: undecided" not in soak.one_family(seed)
