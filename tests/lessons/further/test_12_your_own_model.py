"""What the lesson on writing a model tells its reader to expect."""

import numpy as np
import pytest

import sdewidgets as sw
from tests.lessons.controls import shown_with


def averages(experiment):
    return [experiment.run.time_average(name, after=experiment.t_end / 4).mean() for name in "xy"]


def test_a_slip_is_caught_and_the_calm_sea_is_as_worked_out(lesson):
    sea = lesson["sea"]
    with pytest.raises(ValueError, match="Did you mean 'sigma'"):
        sea.replace(states={**sea.states, "x": sw.Species("r - k*x - a*y - h", noise="sigam")})
    assert sea.values["r"] @ sea.stationary == pytest.approx(1.2)
    assert lesson.cell("calm =").printed == "x = 0.28, y = 1.02\n"


def test_fishing_removes_the_terns_before_the_anchovies(lesson):
    explorer = lesson.cell("sw.Explorer(sea").value
    start, harder, hard, hardest = (shown_with(explorer, h=h) for h in (0.3, 0.6, 0.9, 1.2))
    before, after = ({n: np.median(e.run[n][:, 250:]) for n in "xy"} for e in (start, harder))
    assert after["x"] == pytest.approx(before["x"], rel=0.1)
    assert after["y"] < before["y"] / 3
    assert np.median(hard.run["y"][:, -1]) < 1e-4 and averages(hard)[0] > 0.1
    median, band_top = np.quantile(hard.run["x"][:, 250:], [0.5, 0.95])
    assert median < 0.1 and band_top > 0.4
    assert max(np.median(hardest.run[name][:, -1]) for name in "xy") < 1e-4
    assert lesson.shown(sw.Question)[0].answer == "The terns"


def test_the_conjecture_has_a_counterexample(lesson):
    at_limit = sw.thresholds(lesson["guess"].with_params(h=0.88))
    assert at_limit["invasion"].value == pytest.approx(0, abs=1e-12)
    bars = at_limit["invasion"].per_regime
    assert bars @ lesson["guess"].stationary == pytest.approx(0, abs=1e-12)
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    for h, solved in [(0.8, True), (0.95, False)]:
        challenge.experiment.set(h=h)
        assert challenge.solved == solved


def test_the_conjecture_is_too_high_by_the_same_amount_everywhere(lesson):
    rows = lesson.cell('{"h": [0.4, 0.6, 0.8]}')["terns"]
    guessed = [sw.thresholds(lesson["guess"].with_params(h=h))["invasion"].value for h in rows.h]
    assert guessed == pytest.approx([0.24, 0.14, 0.04])
    assert list(guessed - rows.invasion_rate) == pytest.approx([0.09] * 3, abs=0.009)
    assert (0.09 / rows.stderr).between(25, 36).all()


def test_only_the_anchovies_noise_explains_the_error(lesson):
    rows = lesson.cell("conjectured =")["terns"]
    assert list(rows.error) == pytest.approx(list(0.5 * rows.sigma**2 / 2), abs=0.01)
    assert lesson.shown(sw.Question)[1].answer == "No noise on the anchovies"


def test_the_mended_criterion_agrees_with_the_measurement(lesson):
    limit = lesson["limit"]
    assert limit.proved[0].value == pytest.approx(0.7)
    assert limit.value == pytest.approx(0.7, abs=2 * limit.stderr)


def test_the_tool_follows_its_experiment_and_the_catch_peaks_where_the_terns_go(lesson):
    experiment, readout = lesson["experiment"], lesson["readout"]
    experiment.wait()
    assert readout.value.startswith("Yearly catch: 0.16.")
    tool = lesson.cell("ipywidgets.VBox").value.children[0]
    catch = {h: h * averages(shown_with(tool, h=h))[0] for h in (0.5, 0.6, 0.7, 0.8, 0.9)}
    assert max(catch, key=catch.get) == 0.7
    assert 0.2 < catch[0.7] < 0.32 * 0.7


def test_a_saved_experiment_repeats_its_run(lesson):
    assert lesson.cell("sw.load").printed == "same model: True\nsame paths: True\n"
    assert "seed=7" in lesson["experiment"].code()


def test_half_the_terns_cost_about_half_the_catch(lesson):
    solution = lesson.solutions[1]
    assert float(solution.printed.splitlines()[0].split()[-1]) == pytest.approx(0.70, abs=0.02)
    assert (solution["fish"], solution["birds"]) == pytest.approx((0.32, 0.35), abs=0.02)


def test_a_noisier_sea_lowers_the_limit(lesson):
    rows = lesson.solutions[2].value
    assert list(rows.verdict) == ["persistent", "extinct"]
    assert list(rows.outcome) == ["recovers", "cannot recover"]
    at_limit = sw.thresholds(lesson["mended"].with_params(sigma=1, h=0.38))
    assert at_limit["invasion"].value == pytest.approx(0, abs=1e-12)


def test_the_hypothesis_was_needed(lesson):
    solution = lesson.solutions[3]
    assert solution.printed.startswith("criterion +0.025, verdict undecided")
    assert sw.thresholds(solution["changed"].replace(hypotheses=[])).verdict("y") == "persistent"
    slow, fast = solution["slow"], solution["fast"]
    assert (slow.outcome, fast.outcome) == ("cannot recover", "recovers")
    assert slow.value == pytest.approx(-0.02, abs=3 * slow.stderr)
    assert fast.value == pytest.approx(0.025, abs=0.008)
