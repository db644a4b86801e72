"""The five classics against their mathematics, each worked out here without the package."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.catalogue.expected import SIGMAS


def assert_rate(rate, exact):
    assert rate.has_sign and rate.value == approx(exact, abs=SIGMAS * rate.stderr)


def test_births_and_deaths_follow_their_master_equation():
    n = np.arange(1, 21)
    births = 1.5 * n * (1 - n / 20)
    living = np.diag(births[:-1], 1) + np.diag(n[1:], -1) - np.diag(births + n)
    rates, modes = np.linalg.eig(living)
    lost = 1 - (modes * np.exp(10 * rates) @ np.linalg.inv(modes))[4].sum().real
    mean_time = -np.linalg.solve(living, np.ones(20))[4]
    assert (lost, mean_time) == (approx(0.5009, abs=1e-4), approx(14.26, abs=0.01))

    model = sw.models.births_and_deaths()
    times = sw.simulate(model, 300, dt=1, paths=4000).first_passage("n", below=0)
    assert np.mean(times <= 10) == approx(lost, abs=SIGMAS * 0.5 / 4000**0.5)
    assert times.mean() == approx(mean_time, abs=SIGMAS * times.std() / 4000**0.5)
    assert sw.thresholds(model).always_lost("n")
    assert sw.invasion_rate(model, "n").value == approx(0.5)


def test_seir_without_noise_has_its_eigenvalue_and_its_endemic_state():
    model = sw.models.seir().with_params(s=0, L=0.3, gamma=0.4)
    top = np.linalg.eigvals([[-0.7, 1.5 * 1.5], [0.5, -0.6]]).max()
    report = sw.thresholds(model)
    assert [report[name].value for name in ("least", "calm", "most")] == approx([top] * 3)
    assert sw.invasion_rate(model, "I", paths=2).value == approx(top, abs=1e-6)
    assert sw.simulate(model, 200)["S"][0, -1] == approx(1.5 / report["R0"].value, rel=1e-4)


def test_the_bounds_on_the_rate_of_seir_hold_all_over_its_sliders():
    random, model = np.random.default_rng(0), sw.models.seir()
    for _ in range(12):
        moved = model.with_params(
            **{name: random.uniform(*each.range) for name, each in model.parameters.items()}
        )
        report, rate = sw.thresholds(moved), sw.invasion_rate(moved, "I", t_end=150, paths=16)
        slack = SIGMAS * rate.stderr
        assert report["least"].value - slack < rate.value < report["most"].value + slack


def rate_of_two_patches(r, D, sigma):
    """z = log(x1/x2) has a density in proportion to exp(-2 D cosh(z)/σ²)."""
    excess = np.cosh(np.linspace(0, 25, 50_001)[1::2]) - 1
    weights = np.exp(-2 * D * excess / sigma**2)
    return r - sigma**2 / 2 + D * (excess @ weights) / weights.sum()


def test_two_sinks_persist_together():
    assert rate_of_two_patches(0.4, 1, 1) == approx(0.1280, abs=1e-4)
    assert_rate(sw.invasion_rate(sw.models.two_patches(), "x1", paths=256), 0.1280)
    assert_rate(sw.invasion_rate(sw.models.two_patches("apart"), "x1"), -0.1)


@pytest.mark.parametrize("D", [1e-6, 1e-3, 0.05, 0.3, 3, 100])
def test_the_bounds_on_the_rate_of_two_patches_hold(D):
    report = sw.thresholds(sw.models.two_patches().with_params(D=D, sigma=1.3))
    assert report["least"].value < rate_of_two_patches(0.4, D, 1.3) < report["most"].value


@pytest.mark.parametrize(
    ("name", "scenario", "population", "verdict"),
    [
        ("seir", "endemic", "I", "persistent"),
        ("seir", "fades", "E", "extinct"),
        ("two_patches", "joined", "x1", "persistent"),
        ("two_patches", "apart", "x2", "extinct"),
        ("rock_paper_scissors", "coexist", "x", "persistent"),
        ("rock_paper_scissors", "collapse", "x", "undecided"),
    ],
)
def test_the_verdicts(name, scenario, population, verdict):
    assert sw.thresholds(sw.models.CATALOGUE[name](scenario)).verdict(population) == verdict


@pytest.mark.parametrize(
    ("scenario", "coexistence", "ends"),
    [("collapse", "no", []), ("coexist", "yes", ["xyz"]), ("one-wins", "no", ["x", "y", "z"])],
)
def test_rock_paper_scissors(scenario, coexistence, ends):
    model = sw.models.rock_paper_scissors(scenario)
    table = sw.invasion_table(model, t_end=200, paths=16)
    assert (table.coexistence, table.end_states) == (coexistence, [set(end) for end in ends])
    a, b = model.values["a"][0], model.values["b"][0]
    exact = {(): 0.955, ("y",): 0.955 * (1 - a), ("z",): 0.955 * (1 - b)}
    assert [rate.community for rate in table.rates("x")] == list(exact)
    for rate in table.rates("x"):
        assert_rate(rate, exact[rate.community])


def test_the_level_at_which_rock_paper_and_scissors_coexist():
    model = sw.models.rock_paper_scissors("coexist")
    levels = sw.simulate(model, 500, paths=32).time_average("x", after=100)
    level = approx(levels.mean(), abs=SIGMAS * levels.std() / 32**0.5)
    assert tuple(sw.thresholds(model).mean_bounds("x")) == (level, level)


def rate_between_environments(model, resident, invader):
    """By the long-run density of a logistic resident that switches. Each names its parameters."""
    (pace, crowding), (growth, harm) = (
        [model.values[name][:, None] for name in names] for names in (resident, invader)
    )
    x = np.linspace(*1 / crowding[:, 0], 200_001)[1::2]
    powers = -np.diag(model.generator)[:, None] / pace
    flux = np.prod(np.abs(1 / x - crowding) ** powers, axis=0)
    density = flux / np.abs(pace * x * (1 - crowding * x))
    return (density * growth * (1 - harm * x)).sum() / density.sum()


@pytest.mark.parametrize(
    ("scenario", "ends"),
    [("reversal", ["y"]), ("coexist", ["xy"]), ("either-wins", ["x", "y"])],
)
def test_two_environments(scenario, ends):
    model = sw.models.two_environments(scenario)
    table = sw.invasion_table(model, t_end=100, paths=32)
    assert table.end_states == [set(end) for end in ends]
    assert table.coexistence == ("yes" if scenario == "coexist" else "no")
    assert_rate(
        table.rates("x")[1], rate_between_environments(model, ("beta", "d"), ("alpha", "b"))
    )
    assert_rate(
        table.rates("y")[1], rate_between_environments(model, ("alpha", "a"), ("beta", "c"))
    )


def test_each_environment_favours_x_and_so_does_slow_switching():
    model = sw.models.two_environments("slow")
    for each in (model, model.in_regime("rich"), model.in_regime("poor")):
        assert sw.invasion_table(each, t_end=100, paths=16).end_states == [{"x"}]
