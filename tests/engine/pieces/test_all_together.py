"""The promises about random numbers, on a model that has every piece."""

import numpy as np
import pytest

import sdewidgets as sw

pytestmark = pytest.mark.filterwarnings("error::sdewidgets.SimulationWarning")

MODEL = sw.Model(
    "Everything",
    {
        "x": sw.Species("r*(1 + 0.3*rain) - x - 0.2*past + g", "s", jump="-0.2*mark"),
        "g": sw.OU(0, 2, 0.3),
        "c": sw.Compartment("x - c*(1 + (t % 3 < 1))", "0.2*sqrt(c)", jump="0.1*c"),
        "n": sw.Compartment(0),
    },
    {"r": [1, 2], "s": 0.2, "u": 1, "storms": 2, "h": 0.3, "period": 2.5, "lag": 1.3},
    switching=[["-u", "u"], [1, -1]],
    jumps=sw.Jumps(0.5, compensated=True),
    delays={"past": sw.Delay("x", "lag")},
    inputs={"rain": sw.Series([0, 3, 7.77, 12], [0, 1, -1, 0.5])},
    definitions={"catch": "h*x + r*rain", "before": "past"},
    events={
        "storm": sw.Event({"x": "x*z"}, rate="storms", draws={"z": "uniform(-0.3, 0.1)"}),
        "birth": sw.Event({"n": 1}, rate="c*(1 + sin(t))"),
        "cull": sw.Event({"x": "-h*x", "c": "h*x"}, every="period"),
    },
)


@pytest.fixture(scope="module")
def run():
    return sw.simulate(MODEL, 10, paths=70, seed=2, saves=101, threads=1)


@pytest.mark.parametrize(("paths", "saves", "threads"), [(1, 101, 1), (19, 2, 2), (70, 11, 3)])
def test_a_path_is_the_same_whatever_else_is_run(run, paths, saves, threads):
    other = sw.simulate(MODEL, 10, paths=paths, seed=2, saves=saves, threads=threads)
    for name in MODEL.states:
        assert np.array_equal(other[name][:, -1], run[name][:paths, -1])


@pytest.mark.parametrize(("change", "dt"), [({"s": 0.4, "u": 3, "period": 1}, 0.01), ({}, 0.003)])
def test_other_changes_leave_a_clock_alone(run, change, dt):
    other = sw.simulate(MODEL.with_params(**change), 10, dt=dt, paths=12, seed=2).events(11)
    assert other.times["storm"] == pytest.approx(run.events(11).times["storm"], abs=1e-12)
    assert np.array_equal(other.jump_times, run.events(11).jump_times)


def test_a_rate_only_stretches_its_clock_and_keeps_the_brownian_path(run):
    other = sw.simulate(MODEL.with_params(storms=4), 10, paths=12, seed=2, saves=101)
    times = run.events(11).times["storm"]
    assert other.events(11).times["storm"][: len(times)] == pytest.approx(times / 2)
    assert other["g"] == pytest.approx(run["g"][:12], abs=0.005)


def test_no_two_seeds_or_paths_share_a_clock(run):
    runs = run, sw.simulate(MODEL, 10, paths=3, seed=3)
    assert len({each.events(path).times["storm"][0] for each in runs for path in range(3)}) == 6


def test_muting_jumps_stops_random_events_but_not_pulses():
    counts = sw.simulate(MODEL, 10, muted=["jumps"]).events().counts
    assert counts == {"storm": 0, "birth": 0, "cull": 4}


def test_a_path_with_its_own_values_is_that_of_the_model_with_them():
    k = np.arange(9.0)
    own = {"storms": k, "u": 1 + k, "period": 1 + k / 3, "r": np.column_stack([1 + 0 * k, k / 4])}
    starts = 0.5 + k / 8
    run = sw.simulate(MODEL, 10, paths=9, per_path={"x": starts, **own})
    for path in (0, 5, 8):
        model = MODEL.with_params(**{name: values[path].tolist() for name, values in own.items()})
        alone = sw.simulate(model.with_initial(x=starts[path]), 10, paths=9)
        for name in (*MODEL.states, "catch"):
            assert np.array_equal(run[name][path], alone[name][path])
        assert np.array_equal(run.events(path).switch_times, alone.events(path).switch_times)


@pytest.mark.parametrize(
    ("per_path", "message"),
    [
        ([1, 2], "must give values by name"),
        ({"storm": [1, 2]}, "storms"),
        ({"x": [1, 2, 3]}, "but paths is 2"),
        ({"x": ["a", "b"]}, "must be numbers"),
        ({"s": [1, np.nan]}, "is not for path 1"),
        ({"x": [1, -1]}, "for path 1"),
        ({"u": [-1, 1]}, "for path 0"),
        ({"lag": [1, 2]}, "shapes the delay 'past'"),
    ],
)
def test_bad_values_by_path_are_explained(per_path, message):
    with pytest.raises(ValueError, match=message):
        sw.simulate(MODEL, 1, paths=2, per_path=per_path)


def test_definitions_are_read_from_a_run(run):
    rain = np.interp(run.t, [0, 3, 7.77, 12], [0, 1, -1, 0.5])
    assert run["catch"] == pytest.approx(0.3 * run["x"] + (1 + run.regime) * rain)
    assert run["before"][:, 13:] == pytest.approx(run["x"][:, :-13])


def test_a_first_passage_is_found_between_the_saved_times(run):
    every_step = sw.simulate(MODEL, 10, paths=70, seed=2, saves=1001)
    is_above = every_step["g"] >= 0.3
    seen = np.where(is_above.any(axis=1), every_step.t[is_above.argmax(axis=1)], np.inf)
    times = run.first_passage("g", above=0.3)
    # A piece that an event ends can show a passage that no whole step does.
    assert np.all(times <= seen + 1e-9) and np.median(seen[seen < 10] - times[seen < 10]) < 0.011
    assert np.isinf(times).any() and not run.first_passage("x", above=1).any()
    assert run.first_passage("n", above=2)[5] == pytest.approx(run.events(5).times["birth"][1])
    with pytest.raises(ValueError, match="Give one level"):
        run.first_passage("x")
