"""What the tour tells its reader to expect."""

import math

import numpy as np
import pytest

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def verdict(model, species="x", **parameters):
    return sw.thresholds(model.with_params(**parameters)).verdict(species)


def test_the_activities(lesson):
    check_activities(lesson)


def test_nearly_all_islands_shrink_and_none_is_back_at_its_start(lesson):
    coins = sw.CoinToss()
    coins.experiment.set(year=2)
    assert set(coins.sizes) == {25, 75, 225}
    coins.experiment.set(year=30)
    chance = sum(math.comb(30, n) for n in range(31) if 1.5**n * 0.5 ** (30 - n) < 1) / 2**30
    assert chance > 0.89
    assert 1.5**18 * 0.5**12 < 1 < 1.5**19 * 0.5**11
    assert abs((coins.sizes < 100).mean() - chance) < 3 * math.sqrt(chance * (1 - chance) / 100)
    assert lesson.activity("0.1").answer == "Nearly all"


def test_noise_alone_causes_extinction(lesson):
    activity = lesson.activity("0.2")
    runs = [shown_with(activity, sigma=sigma).run for sigma in (0.1, 0.8, 1.3, 1.8)]
    medians = [np.median(run["x"][:, -1]) for run in runs]
    assert medians == sorted(medians, reverse=True) and medians[-1] < 1e-6
    verdicts = [verdict(activity.experiment.model, sigma=sigma) for sigma in (1.41, 1.42)]
    assert verdicts == ["persistent", "extinct"]
    assert activity.answer == "do worse, and may die out"
    assert np.corrcoef(runs[-1].t, np.median(runs[-1].log("x"), axis=0))[0, 1] < -0.99
    assert runs[-1]["x"].min() > 0


def test_the_drought_has_to_be_twice_as_bad_as_the_rain_is_good(lesson):
    activity = lesson.activity("0.3")
    model = activity.experiment.model
    assert model.stationary == pytest.approx([2 / 3, 1 / 3])
    assert [verdict(model, r=[1, dry]) for dry in (-1.99, -2.01)] == ["persistent", "extinct"]
    assert np.median(shown_with(activity, **{"r[dry]": -2.5}).run["x"][:, -1]) < 1e-3
    assert sw.thresholds(model.with_params(r=[1, -2.5]))["growth"].value == pytest.approx(-1 / 6)
    assert activity.answer == "Below −2"


def test_the_hunted_prey_dies_before_any_theorem_says_so(lesson):
    activity = lesson.activity("0.4")
    strong = shown_with(activity, sigma1=0.7)
    report = sw.thresholds(strong.model)
    assert report["Jx"].value < 0 < report["J11"].value
    assert (strong.run["x"][:, -1] < 0.01).mean() > 0.9
    verdicts = [verdict(strong.model, sigma1=sigma) for sigma in (0.7, 1.08, 1.09)]
    assert verdicts == ["undecided", "undecided", "extinct"]
    assert sw.invasion_rate(strong.model, "x").value == pytest.approx(-0.24, abs=0.015)
    assert activity.answer == "Nothing either way"


def test_only_the_refuge_saves_the_prey(lesson):
    activity = lesson.activity("0.5")
    first, uncrowded = shown_with(activity), shown_with(activity, k1=0.02)
    assert [verdict(first.model, f=f) for f in (0.89, 0.9)] == ["undecided", "persistent"]
    for bound in ("Jx", "J11"):
        assert (
            sw.thresholds(uncrowded.model)[bound].value == sw.thresholds(first.model)[bound].value
        )
    assert np.median(uncrowded.run["x"][:, -1]) > 50
    late = sw.simulate(uncrowded.model, 1000, paths=400, saves=2)["x"][:, -1]
    assert (late < 0.01).mean() == pytest.approx(0.5, abs=4 * 0.5 / 20)


def test_less_crowding_delays_the_collapse_because_the_predator_saturates(lesson):
    """With c1 = 0 the predator gains nothing from x, so only the saturation differs."""
    model = shown_with(lesson.activity("0.5"), k1=0.02).model.with_params(c1=0)
    saturating, linear = (
        np.median(sw.simulate(each, 100, paths=200, saves=2)["x"][:, -1])
        for each in (model, model.with_params(a=0))
    )
    assert saturating > 50 and linear < 0.01


def test_the_code_gives_what_the_sliders_gave(lesson):
    assert (lesson.cell("final =")["final"] < 0.01).mean() > 0.9


def test_the_upper_bound_in_regime_c_is_not_the_rate(lesson):
    model = lesson.cell('"x-extinct"').value.experiment.model
    assert list(np.sign(sw.thresholds(model)["J11"].per_regime)) == [-1, -1, 1]
    always_c = model.with_params(**{name: row[2] for name, row in model.values.items()})
    assert sw.invasion_rate(always_c, "x").outcome == "cannot recover"


def test_the_higher_upper_bound_is_in_more_danger(lesson):
    x = sw.invasion_rate(lesson["model"].with_params(sigma1=0.2), "x")
    y = sw.invasion_rate(lesson["model"].with_params(sigma2=0.6), "y")
    assert (x.outcome, y.outcome) == ("cannot recover", "recovers")


def test_the_solutions(lesson):
    assert lesson.solutions[1].printed.split() == ["0.79", "undecided", "0.81", "extinct"]
    means = [line.split()[-1] for line in lesson.solutions[2].printed.splitlines()]
    assert means == ["3.4", "2.9"]
