"""What the lesson on regime switching tells its reader to expect."""

import numpy as np
import pytest

import sdewidgets as sw
from tests.lessons.controls import shown_with


def answer(lesson, number):
    return lesson.shown(sw.Question)[number].answer


def test_one_regime_feeds_and_the_other_kills(lesson):
    assert lesson.cell("in_regime").printed.splitlines() == [
        "always wet: growth +0.78, persistent",
        "always dry: growth -1.22, extinct",
    ]


def test_recovery_takes_longer_than_the_drought(lesson):
    run = lesson.cell("schedule=drought").value.experiment.run
    before, after = np.interp([10, 16], run.t, np.median(run["x"], axis=0))
    assert 7 < before < 8
    assert after == pytest.approx(1, abs=0.25)
    assert answer(lesson, 0) == "Over three years"


def test_a_drought_has_no_memory(lesson):
    step = lesson.cell("old =")
    for lengths in (step["droughts"], step["old"] - 0.5):
        assert lengths.mean() == pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(len(lengths)))
    assert step["droughts"].sum() / 20_000 == pytest.approx(0.2, abs=0.008)
    assert lesson["voles"].stationary == pytest.approx([0.8, 0.2])
    assert answer(lesson, 1) == "Half a year more"


def test_the_weighted_average_decides(lesson):
    voles = lesson["voles"]
    rate = sw.invasion_rate(voles, "x")
    assert rate.value == pytest.approx(0.38, abs=3 * rate.stderr)
    assert lesson["growth"].value == pytest.approx(0.38)
    averages = lesson.cell("growth.formula")["run"].time_average("x", after=20)
    assert averages.min() > 2 and round(averages.mean(), 1) == 3.8
    assert answer(lesson, 2) == "persist"
    verdicts = [sw.thresholds(voles.with_params(r=[0.8, r])).verdict("x") for r in (-3.09, -3.11)]
    assert verdicts == ["persistent", "extinct"]


def test_the_boldest_path_is_climbing_back_from_a_long_drought(lesson):
    run = lesson.cell('"r[dry]"').value.experiment.run
    path = run["x"][0]
    assert run.regime[0, np.searchsorted(run.t, 40)] == 1
    assert path[run.t > 40].max() < 1 and path[-1] > 5 * path[run.t > 40].min()


def test_speed_changes_the_risk_and_not_the_needle(lesson):
    explorer = lesson.cell('sw.Explorer(voles, controls=["switching_speed"]').value
    fast, usual, slow = (shown_with(explorer, switching_speed=speed) for speed in (10, 1, 0.1))
    for experiment in (fast, slow):
        assert sw.thresholds(experiment.model)["growth"].value == pytest.approx(0.38)
    risks = [experiment.run.risk("x")[-1] for experiment in (fast, usual, slow)]
    assert risks[0] == 0 and risks[1] < 0.1 and risks[2] > 0.4
    assert answer(lesson, 3) == "Only the risk gets worse"

    widths = [np.ptp(np.quantile(e.run["x"][:, -1], [0.05, 0.95])) for e in (fast, usual, slow)]
    assert widths == sorted(widths) and widths[0] < 0.6 * widths[2]
    assert np.median(fast.run["x"][:, 250:]) == pytest.approx(3.8, abs=0.3)
    assert np.median(slow.run["x"][slow.run.regime == 0]) == pytest.approx(8, abs=1.2)
    assert np.exp(1.22 * 5) > 400


def test_rarer_or_shorter_droughts_solve_the_challenge_and_speed_does_not(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    experiment = challenge.experiment
    assert not challenge.solved
    experiment.set(switching_speed=10)
    assert not challenge.solved
    for generator in ([[-0.2, 0.2], [0.5, -0.5]], [[-0.5, 0.5], [1, -1]]):
        experiment.update(model=experiment.model.with_generator(generator))
        assert challenge.solved


def test_the_thresholds_in_the_solutions(lesson):
    def verdicts(number):
        return [line.split()[-1] for line in lesson.solutions[number].printed.splitlines()]

    assert verdicts(1) == ["persistent", "extinct"] * 2
    assert verdicts(2) == ["persistent", "extinct"]
    explorer = sw.Explorer(lesson["voles"], controls=["sigma[wet]", "sigma[dry]"])
    assert sw.thresholds(shown_with(explorer, **{"sigma[wet]": 1}).model).verdict("x") == "extinct"


def test_fire_takes_most_of_the_margin(lesson):
    solution = lesson.solutions[3]
    assert solution["burning"].stationary * 29 == pytest.approx([24, 4, 1])
    assert round(solution.value["growth"].value, 2) == 0.06
    assert solution.value.verdict("x") == "persistent"
