"""What the tour tells its reader to expect."""

import numpy as np
import pytest

import sdewidgets as sw
from tests.lessons.controls import shown_with


def verdict(model, species="x", **parameters):
    return sw.thresholds(model.with_params(**parameters)).verdict(species)


@pytest.fixture(scope="module")
def sheltered(lesson):
    return lesson.cell("sw.Explorer(sheltered").value


@pytest.fixture(scope="module")
def hunted(lesson):
    return lesson.cell("sw.Explorer(hunted").value


def test_noise_alone_sinks_the_sheltered_prey(lesson, sheltered):
    runs = [shown_with(sheltered, sigma1=sigma).run for sigma in (0.1, 0.5, 0.8, 1.08, 1.5)]
    medians = [np.median(run["x"][:, -1]) for run in runs]
    assert medians == sorted(medians, reverse=True)
    assert medians[0] > 10 and medians[3] < 0.01 and medians[4] < 1e-20
    assert lesson.shown(sw.Question)[0].answer == "do worse, and may die out"


def test_no_predator_reaches_the_refuge(sheltered):
    fierce = shown_with(sheltered, b1=2)
    np.testing.assert_allclose(fierce.run["x"], sheltered.experiment.run["x"])


def test_the_verdict_turns_where_the_toll_equals_the_growth_rate(lesson):
    model = lesson["sheltered"]
    verdicts = [verdict(model, sigma1=sigma) for sigma in (0.1, 1.08, 1.09)]
    assert verdicts == ["persistent", "persistent", "extinct"]
    assert round(model.values["r1"] @ model.stationary, 3) == round(1.08**2 / 2, 3) == 0.583


def test_new_randomness_moves_a_path_far_more_than_the_band(sheltered):
    first, second = (shown_with(sheltered, seed=seed).run["x"] for seed in (0, 1))
    assert len(first) == 100
    bands = [np.quantile(x, [0.05, 0.95], axis=0) for x in (first, second)]
    assert np.abs(first - second).mean() > 3 * np.abs(bands[0] - bands[1]).mean()


def test_extinction_is_a_steady_slide_on_the_log_scale(sheltered):
    run = shown_with(sheltered, sigma1=1.5).run
    assert np.corrcoef(run.t, np.median(run.log("x"), axis=0))[0, 1] < -0.99
    assert run["x"].min() > 0


def test_the_hunted_prey_dies_before_any_theorem_says_so(lesson, hunted, sheltered):
    model = lesson["hunted"]
    assert model.values["f"] @ model.stationary == pytest.approx(0.6, abs=0.01)
    assert (shown_with(hunted, sigma1=0.7).run["x"][:, -1] < 0.01).mean() > 0.9
    assert (shown_with(sheltered, sigma1=0.7).run["x"][:, -1] < 0.01).mean() < 0.05
    verdicts = [verdict(model, sigma1=sigma) for sigma in (0.7, 1.08, 1.09)]
    assert verdicts == ["undecided", "undecided", "extinct"]
    assert lesson.shown(sw.Question)[1].answer == "die out at weaker noise"


def test_the_dot_measures_a_rare_prey(hunted):
    strong, weak = (shown_with(hunted, sigma1=sigma) for sigma in (0.7, 0.3))
    rates = [sw.invasion_rate(each.model, "x") for each in (strong, weak)]
    assert [rate.outcome for rate in rates] == ["cannot recover"] * 2
    assert rates[0].value == pytest.approx(-0.23, abs=0.01)
    assert np.quantile(weak.run["x"][:, -1], 0.05) > 1


def test_only_the_refuge_solves_the_challenge(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    for change, solved in [({"k1": 0.02}, False), ({"f": 0.89}, False), ({"f": 0.9}, True)]:
        challenge.experiment.reset()
        challenge.experiment.set(change)
        assert challenge.solved == solved


def test_the_code_gives_what_the_sliders_gave(lesson):
    step = lesson.cell("noisy =")
    assert step["run"]["x"].shape == (400, 501)
    assert (step["final"] < 0.01).mean() > 0.9
    milder = sw.simulate(lesson["model"].with_params(sigma1=0.3), t_end=100, paths=1000)
    assert (milder["x"][:, -1] < 0.01).mean() < 0.02


def test_regime_c_is_outvoted(lesson):
    report = sw.thresholds(lesson.cell('"x-extinct"').value.experiment.model)
    assert list(np.sign(report["J11"].per_regime)) == [-1, -1, 1]
    assert report.verdict("x") == "extinct"


def test_the_prey_with_the_better_best_case_is_the_more_fragile(lesson):
    x = sw.invasion_rate(lesson["model"].with_params(sigma1=0.2), "x")
    y = sw.invasion_rate(lesson["model"].with_params(sigma2=0.6), "y")
    assert (x.outcome, y.outcome) == ("cannot recover", "recovers")


def test_the_solutions(lesson):
    assert lesson.solutions[1].printed.split() == ["0.79", "undecided", "0.81", "extinct"]
    means = [line.split()[-1] for line in lesson.solutions[2].printed.splitlines()]
    assert means == ["3.4", "2.9"]
