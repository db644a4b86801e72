"""Events against master equations and known moments. None of these runs may warn unasked."""

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import sdewidgets as sw
from tests.engine.sampling import assert_mean, assert_moments

pytestmark = pytest.mark.filterwarnings("error::sdewidgets.SimulationWarning")

HERD = sw.Model(
    "Herd",
    {"n": sw.Compartment(0, initial=5)},
    {"m": 0, "b": 1.5, "N": 20, "d": 1, "loss": 1},
    definitions={"room": "N - n"},
    events={
        "birth": sw.Event({"n": 1}, rate="m + b*n*(1 - n/N)"),
        "death": sw.Event({"n": "-loss"}, rate="d*n"),
    },
)
SEASONS = sw.Model(
    "Seasons",
    {name: sw.Variable(0) for name in ("storms", "z", "twice", "u", "e", "years", "wet")},
    {"period": 1},
    inputs={"rain": sw.Series([0, 2, 3], [0, 4, 1], steps=True)},
    events={
        "storm": sw.Event({"storms": 1}, rate="2*(1 + sin(2*pi*t))"),
        "flood": sw.Event({"wet": 1}, rate="rain*(t < 4)"),
        "year": sw.Event({"years": 1}, every="period", first=0.25),
        "shock": sw.Event(
            {"z": "a", "twice": "2*a + z", "u": "b", "e": "c"},
            at=[1],
            draws={"a": "normal(-0.2, 0.5)", "b": "uniform(1, 3)", "c": "exponential(2)"},
        ),
    },
)
CULLED = sw.Model(
    "Culled",
    {"x": sw.Species("r - k*x", noise="s")},
    {"r": 1, "k": 1, "s": 0.3, "h": 0, "storms": 0, "centre": -0.2},
    events={
        "cull": sw.Event({"x": "-h*x"}, every=1),
        "storm": sw.Event(
            {"x": "x*(exp(z) - 1)"}, rate="storms", draws={"z": "normal(centre, 0.3)"}
        ),
    },
)
# A rate that each event raises and that then decays (Hawkes, 1971), and a compensated count.
EXCITED = sw.Model(
    "Excited",
    {"rate": sw.Variable("-decay*(rate - 1)", initial=1), "surplus": sw.Variable(0)},
    {"decay": 2},
    events={
        "shock": sw.Event({"rate": 1}, rate="rate"),
        "claim": sw.Event(
            {"surplus": "z"}, rate="rate", draws={"z": "exponential(2)"}, compensated=True
        ),
    },
)


def herd_generator():
    n = np.arange(21)
    generator = np.diag((1.5 * n * (1 - n / 20))[:-1], 1) + np.diag(n[1:], -1)
    return generator - np.diag(generator.sum(axis=1))


def test_births_and_deaths_follow_their_master_equation():
    sizes = sw.simulate(HERD, 3, dt=3, paths=40_000)["n"][:, -1]
    for n, chance in enumerate(linalg.expm(3 * herd_generator())[5][:16]):
        assert_mean(sizes == n, chance)


def test_the_time_to_extinction_has_its_exact_law():
    generator = herd_generator()
    chance, mean = linalg.expm(10 * generator)[5, 0], -linalg.inv(generator[1:, 1:])[4].sum()
    assert (chance, mean) == pytest.approx((0.5009, 14.26), rel=3e-4)
    run = sw.simulate(HERD, 400, dt=10, paths=20_000)
    times = run.first_passage("n", below=0)
    assert_mean(times <= 10, chance)
    assert_mean(times, mean)
    assert run.risk("n", below=1)[1] == np.mean(times <= 10)


def test_events_alone_do_not_depend_on_the_step():
    coarse, fine = (sw.simulate(HERD, 6, dt=dt, paths=40, saves=3) for dt in (3, 0.001))
    assert np.array_equal(coarse["n"], fine["n"])
    assert np.array_equal(coarse.events(9).times["birth"], fine.events(9).times["birth"])
    assert np.array_equal(coarse.first_passage("n", above=8), fine.first_passage("n", above=8))
    for after in (0, 2.5):
        assert coarse.time_average("n", after) == pytest.approx(fine.time_average("n", after))


def test_a_definition_passes_its_level_when_its_state_does():
    run = sw.simulate(HERD, 10, paths=100)
    times = run.first_passage("n", above=9)
    assert 10 < np.isinf(times).sum() < 90
    assert run.first_passage("room", below=11) == pytest.approx(times)
    assert run.first_passage("room", above=20) == pytest.approx(run.first_passage("n", below=0))
    assert not run.first_passage("room", above=15).any()


def test_the_listed_events_make_the_path():
    run = sw.simulate(HERD, 10, paths=12, seed=4)
    events = run.events(10)
    births, deaths = (np.searchsorted(times, run.t) for times in events.times.values())
    assert np.array_equal(run["n"][10], 5 + births - deaths)
    assert events.counts == {"birth": births[-1], "death": deaths[-1]} and deaths[-1] > 5
    assert events._replace(marks=None).counts == events.counts
    switch_times, regimes, jump_times, marks = events
    assert (len(switch_times), len(regimes), len(jump_times), len(marks)) == (1, 1, 0, 0)


def test_immigration_that_switches_has_the_moments_of_the_telegraph_model():
    model = HERD.replace(
        parameters={**HERD.parameters, "m": [0, 10], "b": 0, "u": 2},
        switching=[["-u/2", "u/2"], [1, -1]],
    )
    assert_moments(sw.simulate(model, 20, dt=5, paths=10_000)["n"][:, -1], 5, 5 + 25 / 3)


def test_a_runaway_rate_is_stopped():
    with pytest.raises(ValueError, match=r"The event 'birth' runs away: on path 0 .* Limit the"):
        sw.simulate(HERD.with_params(N=1e300, d=0), 1000)


def test_a_negative_rate_and_a_shortfall_are_reported():
    with pytest.warns(sw.SimulationWarning, match="The rate of 'birth' was negative"):
        sw.simulate(HERD.with_initial(n=30), 1)
    with pytest.warns(sw.SimulationWarning, match="'death' would have taken more of 'n'"):
        assert sw.simulate(HERD.with_params(b=0, loss=2), 50)["n"][0, -1] == 0


def test_rates_in_time_give_poisson_counts():
    run = sw.simulate(SEASONS, 5.25, dt=5.25, paths=20_000)
    expected = 2 * (5.25 + 1 / (2 * np.pi))
    assert_moments(run["storms"][:, -1], expected, expected)
    assert_moments(run["wet"][:, -1], 5, 5)


def test_draws_have_their_laws_and_are_shared_by_the_changes():
    run = sw.simulate(SEASONS, 2, dt=1, paths=10_000)
    laws = {"z": stats.norm(-0.2, 0.5), "u": stats.uniform(1, 2), "e": stats.expon(scale=2)}
    for name, law in laws.items():
        assert stats.kstest(run[name][:, 1], law.cdf).pvalue > 1e-3
    assert np.array_equal(run["twice"], 2 * run["z"])  # z counts as it was just before
    assert_mean((run["u"][:, -1] - 2) * run["e"][:, -1], 0)


def test_pulses_come_at_their_times_even_within_one_step():
    run = sw.simulate(SEASONS, 2.25, dt=10, paths=2, per_path={"period": [1, 0.1]})
    assert run.events(0).times["year"].tolist() == [0.25, 1.25, 2.25]
    assert run["years"][:, -1].tolist() == [3, 21]


@pytest.mark.parametrize(("h", "storms"), [(0.3, 0), (0.7, 0), (0.3, 2)])
def test_growth_when_rare_under_a_cull_and_lognormal_shocks(h, storms):
    model = CULLED.with_params(h=h, storms=storms).with_initial(x=1e-200)
    logs = sw.simulate(model, 50, dt=0.3, paths=2000, saves=2).log("x")
    growth, variance = 0.955 + np.log(1 - h) - 0.2 * storms, 0.09 + 0.13 * storms
    assert_moments(logs[:, 1] - logs[:, 0], 50 * growth, 50 * variance)


def test_a_cull_keeps_the_average_that_its_growth_rate_says():
    run = sw.simulate(CULLED.with_params(h=0.3), 120, paths=200)
    assert_mean(run.time_average("x", after=20), 0.955 + np.log(0.7), bias=0.005)


def test_a_crash_keeps_its_digits_and_a_total_one_is_explained():
    model = CULLED.with_params(r=0, k=0, s=0, storms=1, centre=-100)
    run = sw.simulate(model, 20, paths=8)
    count = run.events(3).counts["storm"]
    assert run.log("x")[3, -1] == pytest.approx(-100 * count, abs=4 * 0.3 * count**0.5)
    with pytest.warns(sw.SimulationWarning) as caught:
        sw.simulate(CULLED.with_params(h=1), 2)
    said = " ".join(str(warning.message) for warning in caught)
    assert "'cull' took all of 'x'" in said and "step" not in said


def test_a_rate_that_moves_between_events():
    run = sw.simulate(EXCITED, 5, dt=0.005, paths=10_000, saves=2)
    assert_mean(run["rate"][:, -1], 2 - np.exp(-5))
    claims = integrate.quad(lambda t: 2 - np.exp(-t), 0, 5)[0]
    assert_moments(run["surplus"][:, -1], 0, 8 * claims)


def test_a_step_too_long_for_a_moving_rate_is_noticed():
    with pytest.warns(sw.SimulationWarning, match="is coarse for this model: 'rate'"):
        run = sw.simulate(EXCITED, 20, dt=0.5, paths=100)
    sw.simulate(EXCITED, 20, dt=run.suggested_dt, paths=100)
