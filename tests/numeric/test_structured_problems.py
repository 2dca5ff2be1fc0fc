"""The first seeds of `make soak`, and those with a structure that the first lack."""

import pytest
import soak


# 21 and 585 add a standing wave to another. In the later ones, reference rows vanish on or just beyond the edge.
@pytest.mark.parametrize("seed", [*range(60), 181, 585, 1186, 2563, 4047, 6414, 6811])
def test_routes_and_spellings_agree(seed):
    assert [label for label in soak.one_problem(seed) if "undecided" in label] == []


@pytest.mark.parametrize("seed", [*range(0, 100, 5), 2110, 5070])
def test_maps_thresholds_and_claims_agree_with_check(seed):
    assert "claim: undecided" not in soak.one_family(seed)
