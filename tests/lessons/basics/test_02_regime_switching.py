"""What the lesson on regime switching tells its reader to expect."""

import numpy as np
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def invasion_rate(experiment):
    return sw.thresholds(experiment.model)["growth"].value


def risk(experiment):
    return experiment.run.risk("x", below=0.01)[-1]


def test_the_activities(lesson):
    check_activities(lesson)


def test_one_regime_feeds_and_the_other_kills(lesson):
    assert lesson.cell("in_regime").printed.splitlines() == [
        "always wet: invasion rate +0.78, persistent",
        "always dry: invasion rate -1.22, extinct",
    ]


def test_recovery_takes_far_longer_than_the_drought(lesson):
    activity = lesson.activity("2.1")
    run = shown_with(activity, **activity.plan.solution).run
    median = np.median(run["x"], axis=0)
    before, lowest, later = np.interp([5, 8, 11], run.t, median)
    assert 7.5 < before < 8 and before / lowest == approx(60, rel=0.15)
    assert later == approx(1, abs=0.25)
    assert run.t[(run.t > 8) & (median >= 7)][0] == approx(16, abs=0.75)
    assert activity.answer == "About 8 years"


def test_without_density_dependence_recovery_takes_five_years(lesson):
    model = lesson["voles"].with_params(k=0).with_initial(x=1)
    run = sw.simulate(model, 10, paths=1000, schedule=[(0, "dry"), (3, "wet")])
    logs = run.log("x").mean(axis=0)
    assert np.interp(3, run.t, logs) > -np.log(45)  # a smaller fall than the 60 with it
    assert run.t[(run.t > 3) & (logs >= 0)][0] - 3 == approx(3 * 1.22 / 0.78, abs=0.15)


def test_a_drought_painted_roughly_counts_and_a_dab_does_not(lesson):
    activity = lesson.activity("2.1")
    for end, counts in [(8.4, True), (6, False)]:
        painted = shown_with(activity, schedule=[(0, "wet"), (5.2, "dry"), (end, "wet")])
        assert activity.plan.until(painted) == counts
    assert not activity.plan.until(shown_with(activity, schedule=None))


def test_twice_the_rate_gives_less_than_twice_the_share(lesson):
    activity = lesson.activity("2.2")
    for rate, share in [(0.5, 0.2), (1, 1 / 3)]:
        model = shown_with(activity, q12=rate).model
        assert model.stationary[1] == approx(share)
        regimes = sw.simulate(model, t_end=2500, paths=4).regime
        assert regimes.mean() == approx(share, abs=3 * 0.5 / np.sqrt(regimes.size))
    assert activity.answer == "33%"


def test_a_drought_has_no_memory(lesson):
    events = sw.simulate(lesson["voles"], t_end=20_000).events()
    months = 12 * np.diff(events.switch_times)
    wet, dry = (months[events.regimes[:-1] == regime] for regime in (0, 1))
    for lengths, mean in [(wet, 24), (dry, 6), (dry[dry > 12] - 12, 6)]:
        assert lengths.mean() == approx(mean, rel=3 / np.sqrt(len(lengths)))
    curves = lesson["remaining_times"](age=12, seed=0)
    everyone, old, _, note = curves.values()
    assert old[1] == approx(everyone[1], abs=1) and old[0] == approx(everyone[0] + 12)
    assert note.endswith("another 6.")
    assert lesson.activity("2.3").answer == "Six months"


def test_noise_costs_most_in_the_commoner_regime(lesson):
    activity = lesson.activity("2.4")
    for sigma, value in [(0.2, 0.38), ([0.2, 1.2], 0.24), ([1.2, 0.2], -0.18), (1.2, -0.32)]:
        experiment = shown_with(activity, sigma=sigma)
        assert invasion_rate(experiment) == approx(value)
        rate = sw.invasion_rate(experiment.model, "x")
        assert rate.value == approx(value, abs=4 * rate.stderr)
    assert activity.answer == "Noise in the wet regime"


def test_speed_changes_the_risk_and_not_the_invasion_rate(lesson):
    activity = lesson.activity("2.5")
    fast, usual, slow = (shown_with(activity, switching_speed=speed) for speed in (10, 1, 0.1))
    assert [invasion_rate(fast), invasion_rate(slow)] == approx([0.38, 0.38])
    assert risk(fast) == 0 and risk(usual) < 0.05 and risk(slow) == approx(0.5, abs=0.1)
    widths = [np.ptp(np.quantile(e.run["x"][:, -1], [0.05, 0.95])) for e in (fast, usual, slow)]
    assert widths == sorted(widths) and widths[0] < 0.6 * widths[2]
    assert np.exp(1.22 * 5) > 400
    assert activity.answer == "Only the risk gets worse"


def test_only_more_frequent_droughts_suit_both_voles_and_farmers(lesson):
    activity = lesson.activity("2.6")
    pairs = [(0.3, 0.7), (0.5, 1.2), (0.5, 8), (3, 7)]
    tried = [shown_with(activity, q12=q12, q21=q21) for q12, q21 in pairs]
    assert [activity.plan.until(each) for each in tried] == [False, False, False, True]
    assert invasion_rate(tried[0]) == approx(invasion_rate(tried[-1]))
    assert risk(tried[0]) > 0.5 and risk(tried[1]) > 0.2


def test_the_code_gives_the_shares_and_the_invasion_rate(lesson):
    shares, growth, *_ = lesson.cell("slower =").printed.splitlines()
    assert shares == "stationary distribution: [0.8 0.2]" and "= 0.38" in growth


def test_the_time_average_takes_no_notice_of_the_speed(lesson):
    assert lesson.solutions[2]["averages"] == approx([3.8, 3.8], abs=3 * 26 / np.sqrt(900 * 200))


def test_the_longest_bearable_drought(lesson):
    assert lesson.solutions[3].printed.split() == ["1.27", "persistent", "1.29", "extinct"]


def test_fire_takes_most_of_the_margin(lesson):
    solution = lesson.solutions[4]
    assert solution["burning"].stationary * 29 == approx([24, 4, 1])
    assert round(solution.value["growth"].value, 2) == 0.06
    assert solution.value.verdict("x") == "persistent"
