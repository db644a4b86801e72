"""Compartments against exact laws, totals and eigenvalues. None of these runs may warn unasked."""

import numpy as np
import pytest
from scipy import optimize

import sdewidgets as sw
from sdewidgets.engine.settings import Settings
from sdewidgets.engine.simulation import integrate
from tests.engine.sampling import assert_mean, assert_moments

pytestmark = pytest.mark.filterwarnings("error::sdewidgets.SimulationWarning")

ROOT = sw.Model(
    "Square-root noise",
    {"x": sw.Compartment("a + r*x", "s*sqrt(x)", initial=1)},
    {"a": 0, "r": 0.5, "s": 1},
)
SIR = sw.Model(
    "SIR",
    {
        "S": sw.Compartment("-b*S*I", {"infection": "-s*sqrt(b*S*I)"}, initial=998),
        "I": sw.Compartment(
            "b*S*I - I", {"infection": "s*sqrt(b*S*I)", "recovery": "-s*sqrt(I)"}, initial=2
        ),
        "R": sw.Compartment("I", {"recovery": "s*sqrt(I)"}),
    },
    {"b": 0.002, "s": 0},
)
SEIR = sw.Model(
    "SEIR",
    {
        "S": sw.Compartment("0.2 - beta*S*I - 0.2*S", "s*S", initial=1),
        "E": sw.Compartment("beta*S*I - 0.7*E", "s*E"),
        "I": sw.Compartment("0.5*E - 0.5*I", "s*I", initial=1e-200),
    },
    {"beta": 1.5, "s": 0.2},
)
# With a = b = D and c = d = 0.4 - D, these are the two sinks of Evans et al. (2013).
PAIR = sw.Model(
    "Stages or patches",
    {
        "x": sw.Compartment("a*y + c*x - k*x^2", "s*x", initial=1e-200),
        "y": sw.Compartment("b*x + d*y - y^2", "s*y", initial=1e-200),
    },
    {"a": 2, "b": 0.5, "c": -0.7, "d": -0.3, "k": 0, "s": 0},
)


def unchecked(model, t_end, paths):
    """Over hundreds of e-folds, a slight error in a growth rate would add up to a warning."""
    return integrate(model, Settings(t_end, paths=paths))


def slopes(run, name):
    """Each path's growth rate, after the first fifth."""
    logs = run.log(name)
    return (logs[:, -1] - logs[:, 100]) / (run.t[-1] - run.t[100])


def test_fellers_diffusion_dies_out_with_his_probability():
    run = sw.simulate(ROOT, 5, paths=20_000, saves=6)
    for t, sizes in zip(run.t[1:], run["x"].T[1:], strict=True):
        assert_mean(sizes == 0, np.exp(-1 / (1 - np.exp(-t / 2))), bias=0.003)
    assert np.array_equal(run["x"][:, -1] == 0, run.first_passage("x", below=0) <= 5)


@pytest.mark.parametrize(("a", "reaches_zero"), [(0.05, True), (0.5, False), (1, False)])
def test_zero_is_reached_only_below_fellers_condition(a, reaches_zero):
    run = sw.simulate(ROOT.with_params(a=a, r=-1), 20, paths=2000, seed=1)
    assert run["x"].min() >= 0
    assert np.all(np.isfinite(run.first_passage("x", below=0)) == reaches_zero)
    assert_mean(run.time_average("x", after=10), a, bias=0.02 * a)


def test_a_variance_that_reverts_keeps_its_gamma_law():
    model = ROOT.with_params(a=0.02, r=-0.5, s=0.15).with_initial(x=0.04)
    sizes = sw.simulate(model, 5, paths=10_000, saves=2)["x"][:, -1]
    assert_moments(sizes, 0.04, 0.04 * 0.15**2 * (1 - np.exp(-5)))


@pytest.mark.parametrize("s", [0, 1])
def test_an_epidemic_keeps_its_total(s):
    run = sw.simulate(SIR.with_params(s=s), 40, paths=200)
    assert np.abs(run["S"] + run["I"] + run["R"] - 1000).max() < 1e-9
    assert min(run[name].min() for name in "SIR") == 0
    if s:
        assert not run["I"][:, -1].any()
    else:
        final = optimize.brentq(lambda r: 1000 - r - 998 * np.exp(-0.002 * r), 1, 1000)
        assert run["R"][0, -1] == pytest.approx(final, rel=0.002)


@pytest.mark.parametrize(("s", "growth"), [(0, 0.2718), (0.2, 0.250)])
def test_seir_grows_at_its_lyapunov_exponent(s, growth):
    run = unchecked(SEIR.with_params(s=s), 500, paths=64)
    assert_mean(slopes(run, "I"), growth, bias=0.001)


def test_a_compartment_keeps_its_logarithm_below_the_smallest_float():
    run = sw.simulate(SEIR.with_params(beta=0.1, s=0), 2000)
    eigenvalue = np.linalg.eigvals([[-0.7, 0.1], [0.5, -0.5]]).max()
    assert run["I"][0, -1] == 0 and run.first_passage("I", below=0) == np.inf
    assert slopes(run, "I") == pytest.approx(eigenvalue, abs=0.001)


def test_stages_grow_at_their_eigenvalue():
    assert slopes(sw.simulate(PAIR, 100, dt=0.001), "x") == pytest.approx(0.5198, abs=2e-4)


@pytest.mark.parametrize(("dispersal", "growth"), [(0, -0.1), (1, 0.128)])
def test_two_sinks_persist_together(dispersal, growth):
    own = 0.4 - dispersal
    model = PAIR.with_params(a=dispersal, b=dispersal, c=own, d=own, k=1, s=1)
    assert_mean(slopes(unchecked(model, 500, paths=200), "x"), growth, bias=0.002)


@pytest.mark.parametrize(("eggs", "growth"), [(8, 0.2034), (0.1, -0.0264)])
def test_blowflies_grow_at_their_characteristic_root(eggs, growth):
    flies = sw.Compartment("P*past*exp(-past) - 0.175*N", initial=1e-150)
    model = sw.Model("Blowflies", {"N": flies}, {"P": eggs}, delays={"past": sw.Delay("N", 15)})
    assert slopes(sw.simulate(model, 1500), "N") == pytest.approx(growth, abs=3e-4)


def test_terms_that_vanish_with_it_make_it_a_species():
    rotations = ("xyz", "yzx", "zxy")
    growths = {x: f"1 - {x} - 1.6*{y} - 0.7*{z}" for x, y, z in rotations}
    species = {x: sw.Species(growth, 0.3) for x, growth in growths.items()}
    whole = {x: sw.Compartment(f"{x}*({g})", f"0.3*{x}", initial=1) for x, g in growths.items()}
    models = [sw.Model("Rock, paper, scissors", states) for states in (species, whole)]
    first, second = (sw.simulate(model, 300, paths=8) for model in models)
    assert second.log("x") == pytest.approx(first.log("x"), abs=1e-6)
    assert first.log("x").min() < -30
    assert not sw.simulate(models[1].with_initial(y=0), 10)["y"].any()
