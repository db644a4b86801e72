"""What the lesson on writing a model tells its reader to expect."""

import re

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


@pytest.fixture(scope="module")
def corrected(lesson):
    """The lesson's last model, with the line that its fold tells the reader to type."""
    [stock] = re.findall(r'`stock = "(.*)"`', lesson.text)
    assert stock == lesson.solutions[2]["ours"]["stock"] == lesson.solutions[3]["ours"]["stock"]
    return lesson["final"].replace(criteria={**lesson["final"].criteria, "stock": stock})


def test_the_activities(lesson):
    check_activities(lesson)


def test_a_misspelling_is_caught_and_the_calm_sea_is_as_worked_out(lesson):
    sea = lesson["sea"]
    with pytest.raises(ValueError, match="Did you mean 'sigma1'"):
        sea.replace(states={**sea.states, "x": sw.Species("r - k*x - a*y - F", noise="sigam1")})
    assert sea.values["r"] @ sea.stationary == approx(1.2)
    assert lesson.cell("calm =").printed == f"x = {0.14 / 0.5:.2f}, y = {1.6 - 0.14 / 0.5:.2f}\n"


def test_fishing_removes_the_terns_before_the_anchovies(lesson):
    activity = lesson.activity("12.1")
    none, some, hard, hardest = (shown_with(activity, F=F).run for F in (0, 0.6, 0.9, 1.2))
    before, after = ({n: run[n][:, 75:].mean() for n in "xy"} for run in (none, some))
    assert after["x"] == approx(before["x"], abs=0.02)
    assert after["y"] < before["y"] / 5
    assert some["x"].mean(axis=0)[:20].min() < 0.7 * after["x"]
    assert np.median(hard["y"][:, -1]) < 1e-4 and hard["x"][:, 75:].mean() > 0.08
    assert max(np.median(hardest[name][:, -1]) for name in "xy") < 1e-4
    assert activity.answer == "Mainly the terns"


def test_the_conjecture_has_a_counterexample(lesson):
    activity = lesson.activity("12.2")
    at_limit = sw.thresholds(lesson["guess"].with_params(F=0.88))
    assert at_limit["invasion"].value == approx(0, abs=1e-12)
    found = [activity.plan.until(shown_with(activity, F=F)) for F in (0.65, 0.75, 0.87, 0.95)]
    assert found == [False, True, True, False]
    assert np.median(shown_with(activity, F=0.8).run["y"][:, -1]) < 1e-3
    assert activity.answer == "Lower: the argument is too optimistic"


def test_the_conjecture_is_too_high_by_the_same_amount_everywhere(lesson):
    rows = lesson["table"]
    guessed = [sw.thresholds(lesson["guess"].with_params(F=F))["invasion"].value for F in rows.F]
    assert guessed == approx([0.24, 0.14, 0.04])
    assert (abs(guessed - rows.invasion_rate - 0.09) < 3 * rows.stderr).all()
    assert (rows.stderr < 0.005).all()


@pytest.mark.parametrize(
    ("change", "gap"),
    [({}, 0.09), ({"sigma2": 0}, 0.09), ({"switching_speed": 10}, 0.09), ({"sigma1": 0}, 0)],
)
def test_only_the_anchovies_noise_explains_the_gap(lesson, change, gap):
    activity = lesson.activity("12.3")
    curves = lesson["conjecture_and_estimates"](shown_with(activity, **change).model)
    assert curves["note"] == f"The gap is about {gap:.2f}."
    assert activity.answer == "No noise on the anchovies"


def test_fast_switching_steadies_the_stock(lesson):
    slow, fast = (
        shown_with(lesson.activity("12.3"), F=0.6, y=1e-200, paths=100, switching_speed=speed).run[
            "x"
        ]
        for speed in (1, 10)
    )
    assert fast[:, 100:].std() < 0.95 * slow[:, 100:].std()


def test_the_corrected_criterion_agrees_with_the_estimate(lesson, corrected):
    limit = lesson["limit"]
    assert [change.value for change in limit.proved] == approx([0.88])
    assert limit.value == approx(0.7, abs=2 * limit.stderr)
    verdicts = [sw.thresholds(corrected.with_params(F=F)).verdict("y") for F in (0.699, 0.701)]
    assert verdicts == ["persistent", "extinct"]


def test_the_catch_peaks_where_the_terns_go(lesson):
    F, fish, terns = lesson["efforts"], lesson["mean_fish"], lesson["mean_terns"]
    assert F[np.argmax(F * fish)] == approx(0.7)
    assert 0.2 < (F * fish).max() < 0.32 * 0.7
    assert fish[:7] == approx(np.full(7, 0.32), abs=0.01)
    assert terns == approx(np.maximum(0.7 - F, 0), abs=0.025)
    assert (F * fish)[10] < 0.05
    assert lesson.activity("12.4").answer == "The rate at which the terns go extinct"


def test_the_tool_follows_its_experiment_and_a_saved_one_repeats_its_run(lesson):
    lesson["experiment"].wait()
    assert lesson["readout"].value.startswith("Yearly catch: 0.16.")
    assert lesson.cell("sw.load").printed == "same model: True\nsame paths: True\n"
    assert "seed=7" in lesson["experiment"].code()


def test_half_the_terns_cost_about_half_the_catch(lesson):
    solution = lesson.solutions[1]
    assert float(solution.printed.splitlines()[0].split()[-1]) == approx(0.70, abs=0.02)
    assert (solution["fish"], solution["birds"]) == approx((0.32, 0.35), abs=0.02)


def test_a_noisier_sea_lowers_the_limit(lesson, corrected):
    rows = lesson.solutions[2].value
    assert list(rows.verdict) == ["persistent", "extinct"]
    assert list(rows.outcome) == ["recovers", "cannot recover"]
    at_limit = sw.thresholds(corrected.with_params(sigma1=1, F=0.38))
    assert at_limit["invasion"].value == approx(0, abs=1e-12)


def test_the_hypothesis_was_needed(lesson):
    solution = lesson.solutions[3]
    assert solution.printed.startswith("criterion +0.025, verdict undecided")
    assert sw.thresholds(solution["changed"].replace(hypotheses=[])).verdict("y") == "persistent"
    slow, fast = solution["slow"], solution["fast"]
    assert (slow.outcome, fast.outcome) == ("cannot recover", "recovers")
    assert slow.value == approx(-0.02, abs=3 * slow.stderr)
    assert fast.value == approx(0.025, abs=0.008)
