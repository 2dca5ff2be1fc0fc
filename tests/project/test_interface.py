"""The public interface is a promise: add to it on purpose, and never take from it.

The names are listed here. Arguments, attributes, flags and JSON keys are in `tests/stored/interface.txt`.
"""

import importlib
from pathlib import Path

import click
import pytest
from public_interface import SECTIONS, argument_facts, breaches, key_paths, parameter_facts, read

PINNED = read(Path(__file__).parents[1] / "stored" / "interface.txt")

PUBLIC = {
    "stabkit": """
        Check Circle CrossCheck Derivation Determinant InputError Kreiss Mode ModifiedEquation NeutralCurves Polygon
        Problem Rectangle Report Simulation StabilityMap StabkitError StepLimit Symbol Thresholds UndecidedError
        Verification Zero ZeroCount burgers catalogue check check_certificate count_zeros crosscheck damped_wave
        derive determinant dissipative kreiss largest_step list_problems load load_map method_of_lines
        modified_equation neutral_curves plots report simulate stability_constant stability_map symbol thresholds
        verify winding_integral
    """,
    "stabkit.plots": """
        plot_burgers plot_burgers_distances plot_contour plot_crosscheck plot_decay plot_decay_study plot_edge
        plot_energy plot_grid_symbol plot_lyapunov plot_map plot_modes plot_partition plot_relaxation_errors
        plot_relaxation_profiles plot_simulation plot_space_time plot_spectral_decay plot_symbol save_figure
    """,
    "stabkit.burgers": """
        BurgersScheme BurgersSolution profile read_datum solve
    """,
    "stabkit.catalogue": """
        Closure Interior beam_warming central compose crank_nicolson dirichlet extrapolation lax_friedrichs
        lax_wendroff leapfrog o3 sbp_sat sbp_system simplified_ilw upwind upwind_biased
    """,
    "stabkit.damped_wave": """
        continuous_solution discrete_solution
    """,
    "stabkit.dissipative": """
        DecayBound DecayStudy DiffusionLimit Evolution Grid JinXin Kalman Lyapunov Relaxation SchemeStability
        SpectralDecay System decay_bound decay_study diffusion_limit evolve jin_xin kalman lyapunov lyapunov_along
        relaxation_limit relaxed scheme_stability spectral_decay
    """,
}


@pytest.mark.parametrize("namespace", PUBLIC)
def test_public_names_exist_and_are_documented(namespace):
    module = importlib.import_module(namespace)
    assert sorted(module.__all__) == sorted(PUBLIC[namespace].split())
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


@pytest.mark.parametrize("section", SECTIONS)
def test_the_released_interface_is_kept(section):
    assert PINNED[section]
    assert breaches(PINNED[section], dict(SECTIONS[section]())) == []


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        pytest.param(lambda a, b=1, *, c=2, d=3: None, False, id="same"),
        pytest.param(lambda a, b=1, e=0, *, f=0, d=3, c=2: None, False, id="optional additions"),
        pytest.param(lambda a, b=1, *, c=2: None, True, id="removed"),
        pytest.param(lambda x, b=1, *, c=2, d=3: None, True, id="renamed"),
        pytest.param(lambda a, e=0, b=1, *, c=2, d=3: None, True, id="moved"),
        pytest.param(lambda a, b=2, *, c=2, d=3: None, True, id="another default"),
        pytest.param(lambda a, *, b=1, c=2, d=3: None, True, id="keyword only"),
        pytest.param(lambda a, b=1, *, c=2, d=3, e: None, True, id="required addition"),
    ],
)
def test_changes_of_arguments_are_told_from_additions(later, breaks):
    def facts(function):
        return {"f": "function", **dict(argument_facts("f", function))}

    assert bool(breaches(facts(lambda a, b=1, *, c=2, d=3: None), facts(later))) == breaks


@pytest.mark.parametrize(
    ("spellings", "choices", "default", "breaks"),
    [
        (["-r", "--route", "--way"], "abc", "a", False),
        (["--route"], "ab", "a", True),
        (["-r", "--route"], "ac", "a", True),
        (["-r", "--route"], "ab", "b", True),
    ],
)
def test_changes_of_flags_are_told_from_additions(spellings, choices, default, breaks):
    def facts(spellings, choices, default):
        option = click.Option(spellings, type=click.Choice(list(choices)), default=default)
        return dict(parameter_facts("run", click.Command("run", params=[option])))

    assert bool(breaches(facts(["-r", "--route"], "ab", "a"), facts(spellings, choices, default))) == breaks


def test_keys_are_found_at_every_depth():
    assert list(key_paths({"a": [[{"b": {"c": 1}}]], "d": None})) == [".a", ".a[][].b", ".a[][].b.c", ".d"]
