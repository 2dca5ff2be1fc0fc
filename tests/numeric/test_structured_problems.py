"""The first seeds of `make soak`, and those with a structure that the first lack."""

import pytest
import soak


# Reference rows that vanish at s = 0 (181, 1186, 2563), and a standing wave added to a second-order one (21, 585).
@pytest.mark.parametrize("seed", [*range(60), 181, 585, 1186, 2563])
def test_routes_and_spellings_agree(seed):
    assert [label for label in soak.one_problem(seed) if "undecided" in label] == []


@pytest.mark.parametrize("seed", [*range(0, 100, 5), 2110])
def test_maps_thresholds_and_claims_agree_with_check(seed):
    assert "claim: undecided" not in soak.one_family(seed)
