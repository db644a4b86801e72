"""Estimates, intervals and warnings."""

import io
import pickle
import re
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import optimize, stats

import sdewidgets as sw
from sdewidgets.fitting import progress
from sdewidgets.fitting.estimation.diagnostics import masked_extremes
from sdewidgets.fitting.estimation.free_parameters import parameter_role as role
from sdewidgets.fitting.summary import growth_rates
from tests.fitting.exact import kalman
from tests.fitting.series import counted, crowded, growth, rng

HERD = [52, 47, 58, 61, None, 49, 55, 70, 64, 66, 59, 73, 81, 68, 62, 75, 88, 79, 91, 84]


def found(result):
    """A result's findings by kind."""
    return {finding.kind: finding for finding in result.findings}


def holds(fit, **truths):
    return all(fit.interval(key)[0] < v < fit.interval(key)[1] for key, v in truths.items())


def test_exact_counts_of_growth_give_the_regression_estimates_and_students_interval():
    model = growth().replace(states={"x": sw.Species("r + sigma^2/2", "sigma")})
    census = counted(growth(), 20, 0)
    fit, moves = sw.fit(model, census, ["r", "sigma"]), np.diff(np.log(census["x"]))
    assert fit.estimates == pytest.approx({"r": moves.mean(), "sigma": moves.std()}, abs=1e-4)
    assert fit.interval("r") == pytest.approx(
        stats.ttest_1samp(moves, 0).confidence_interval(), abs=3e-4
    )
    assert fit.aic == 4 - 2 * fit.log_likelihood
    assert fit.model.start["x"] == census["x"][0] and not fit.warnings
    mu, sigma = fit.estimates.values()
    [line] = [line for line in repr(fit).splitlines() if line.startswith("Growth rate")]
    assert f"{mu + sigma**2 / 2:.4g}" in line and f"{mu:.4g}" in line


@pytest.mark.parametrize("seed", range(2))
def test_the_maximum_is_the_kalman_filters(seed):
    census = counted(growth(), 25, 0.15, seed, gaps=[4, 5, 11])

    def loss(values):
        r, sigma, error = values
        return -kalman(
            census.times, np.log(census["x"])[:, None], 0, [r - sigma**2 / 2], sigma, error, [0]
        )

    fit = sw.fit(growth(1, 1), census, ["r", "sigma"], error="lognormal")
    assert -loss(fit.estimates.values()) == pytest.approx(fit.log_likelihood)
    assert fit.log_likelihood > -optimize.minimize(loss, [0.03, 0.15, 0.15], tol=1e-3).fun - 0.01
    again = sw.log_likelihood(fit.model, fit.census, error=fit.error, error_size=fit.error_size)
    assert again == fit.log_likelihood


@pytest.mark.parametrize("start", [(1, 1, 1), (0.01, 1e-7, 0.001), (30, 0.1, 0)])
def test_a_logistic_is_recovered_from_a_start_that_is_far_off(start):
    census = counted(crowded(), 150, "poisson")
    fit = sw.fit(crowded(*start), census, ["r", "k", "sigma"], error="poisson")
    assert holds(fit, r=0.8, k=0.004, sigma=0.3) and not fit.warnings
    assert 0 < fit.log_likelihood - sw.log_likelihood(crowded(), census, error="poisson") < 5


def test_cycles_without_noise_are_recovered_from_one_species_and_the_other_start():
    states = {"x": sw.Species("a - 0.03*y", initial=30), "y": sw.Species("d*x - c", initial=5)}
    model = sw.Model("Cycles", states, {"a": 0.55, "c": 0.8, "d": 0.025})
    census = counted(model, 30, 0.1, names=["x"])
    start = model.with_params(a=1, c=1, d=0.05).with_initial(y=10)
    fit = sw.fit(start, census, ["a", "c", "d", "y"], error="lognormal")
    assert holds(fit, a=0.55, c=0.8, d=0.025, y=5)
    hidden, band = sw.simulate(model, 30, dt=0.001, saves=31)["y"][0], fit.past.band("y")
    assert np.abs(np.log(band.middle / hidden)).max() < 0.4


def test_a_drivers_effect_may_change_sign_and_the_year_of_a_change_is_found():
    rain = sw.Series(range(21), rng().standard_normal(21), steps=True)
    states = {"x": sw.Species("a*rain + 0.4*(t > when)", 0.03)}
    model = sw.Model("Rain", states, {"a": -0.2, "when": 12.5}, inputs={"rain": rain})
    fit = sw.fit(model.with_params(a=0.1, when=8), counted(model, 20, 0), ["a", "when"])
    assert holds(fit, a=-0.2, when=12.5) and np.ptp(fit.interval("when")) < 0.5


def test_clear_regimes_are_recovered_and_dated():
    model = crowded([0.6, -0.5], 0.001, 0.1, [[-0.2, 0.2], [0.3, -0.3]])
    start = model.with_params(r=[0.3, 0]).with_generator(3 * model.generator)
    census = counted(model, 30, 0.05, seed=2)
    free = ["r[A]", "r[1]", "switching_speed"]
    fit = sw.fit(start, census, free, error="lognormal", error_size=0.05)
    assert holds(fit, **{"r[0]": 0.6, "r[B]": -0.5, "switching_speed": 1 / 3}) and not fit.warnings
    regimes = sw.simulate(model, 30, dt=0.004, saves=31, seed=2).regime[0]
    assert fit.regimes.to_numpy()[np.arange(31), regimes].mean() > 0.85
    assert fit.regimes.sum(axis=1).to_numpy() == pytest.approx(1)


def test_regimes_that_are_not_there_are_doubted():
    model = growth([0.1, -0.1], switching=[[-0.2, 0.2], [0.2, -0.2]])
    census = counted(growth(), 20, 0)
    assert "regimes_indistinguishable" in found(sw.fit(model, census, ["r[A]", "r[B]", "sigma"]))
    assert "'r[B]'" in found(sw.fit(model, census, "r"))["regimes_pooled"].code_advice


def test_a_variance_at_zero_is_named_and_its_interval_stays_wide():
    zigzag = sw.Census(range(20), {"x": 100 * np.exp(0.1 * rng(3).standard_normal(20))})
    fit = sw.fit(growth(), zigzag, ["r", "sigma"], error="lognormal")
    assert fit.estimates["sigma"] == fit.interval("sigma")[0] == 0 < 0.02 < fit.interval("sigma")[1]
    assert "sigma" in found(fit)["zero_noise"].statement
    assert np.log(fit.forecast(50, 200)["x"][:, -1]).std() > 0.3
    smooth = sw.Census(range(20), {"x": np.exp(np.sin(np.arange(20) / 2))})
    fit = sw.fit(growth(), smooth, ["r", "sigma"], error="lognormal")
    assert "zero_error" in found(fit) and "autocorrelation" in found(fit)["lack_of_fit"].tests


def test_huge_poisson_counts_are_as_good_as_exact():
    census = sw.Census(range(13), {"x": np.round(1e10 * counted(growth(), 12, 0)["x"])})
    exact, counts = (sw.fit(growth(), census, ["r", "sigma"], error=e) for e in ("none", "poisson"))
    assert counts.estimates == pytest.approx(exact.estimates, abs=1e-3)


def test_a_flat_ridge_has_open_ends():
    census = sw.Census(range(25), {"x": rng().poisson(rng(1).gamma(15, 14, 25))})
    fit = sw.fit(crowded(), census, ["r", "k", "sigma"], error="poisson")
    assert all(0 < low < high == np.inf for low, high in map(fit.interval, fit.estimates))
    assert "r, k and sigma" in found(fit)["unidentified"].statement and "or more" in repr(fit)


def test_a_model_that_does_not_fit_is_told_how():
    counts = counted(growth(), 40, 0)["x"].copy()
    census = sw.Census(1990 + np.arange(41), {"x": counts}, time_label="year")
    for model, key, test in [
        (growth(sigma=0.05), "r", "overdispersion"),
        (growth(sigma=0.6), "r", "underdispersion"),
        (growth(r=-0.2), "sigma", "bias"),
    ]:
        assert test in found(sw.fit(model, census, key))["lack_of_fit"].tests
    counts[25:] /= 5
    census = sw.Census(census.times, {"x": counts}, time_label="year")
    assert found(sw.fit(growth(), census, ["r", "sigma"]))["outlier"].times == (2015,)


def mistyped(factors):
    counts = [count and round(count * factors.get(2001 + i, 1)) for i, count in enumerate(HERD)]
    return sw.Census(range(2001, 2021), {"x": counts}, time_label="year")


@pytest.mark.parametrize("error", ["none", "lognormal", "poisson"])
@pytest.mark.parametrize(
    "factors",
    [{}, {2011: 10}, {2011: 0.1}, {2002: 10}, {2004: 10}, {2020: 10}, {2008: 10, 2015: 9}],
)
def test_a_mistyped_count_is_named_although_it_inflates_the_noise(factors, error):
    fit = sw.fit(growth(), mistyped(factors), ["r", "sigma"], error=error)
    assert [each.times for each in fit.findings if each.kind == "outlier"] == (
        [tuple(factors)] if factors else []
    )
    assert all(f"year {year}" in " ".join(fit.warnings) for year in factors)


@pytest.mark.parametrize("error", ["none", "lognormal", "poisson"])
def test_a_mistyped_first_count_is_named(error):
    fit = sw.fit(growth(), mistyped({2001: 10}), ["r", "sigma"], error=error)
    assert "year 2001 (520)" in found(fit)["outlier"].statement


@pytest.mark.parametrize("size", [6, 18, 60])
def test_the_test_for_masked_outliers_holds_its_level(size):
    trials, level = 2000, 0.003
    alarms = sum(bool(masked_extremes(z, 0)) for z in rng(size).standard_normal((trials, size)))
    assert alarms <= stats.binom.ppf(0.999, trials, level)


def test_rare_sightings_among_zeros_are_not_outliers():
    census = sw.Census(range(20), {"x": [1, *[0] * 6, 1, *[0] * 7, 2, *[0] * 4]})
    assert "outlier" not in found(sw.fit(growth(0), census, ["sigma"], error="poisson"))


def test_an_interval_includes_a_branch_on_which_the_parameter_has_no_effect():
    moves = 0.02 + 0.11 * stats.zscore(rng(2).standard_normal(38))
    census = sw.Census(range(39), {"x": 44 * np.exp(np.append(0, moves.cumsum()))})
    states = {"x": sw.Species("r*(1 - x/K)", "sigma")}
    model = sw.Model("Logistic", states, {"r": 0.1, "K": 100, "sigma": 0.1})
    fit = sw.fit(model, census, ["r", "K", "sigma"])
    # With r = 0 it is a random walk whatever K is, and that walk is within the 95% cutoff.
    walk = kalman(census.times, np.log(census["x"])[:, None], 0, [-(0.11**2) / 2], 0.11, 0, [0])
    assert fit.log_likelihood - walk < stats.chi2.ppf(0.95, 1) / 2
    assert fit.interval("K") == (0, np.inf) and fit.interval("r")[0] == 0


def test_an_interval_includes_a_lower_maximum_and_a_warning_names_an_equal_one():
    census = counted(growth(0.3, 0.05), 20, 0)
    model = growth(0.5).replace(states={"x": sw.Species("r^2", "sigma")})
    fit = sw.fit(model, census, ["r", "sigma"])
    rate, (low, high) = fit.estimates["r"] ** 2, fit.interval("r")
    assert 0 < low < 0.3**0.5 < high
    assert f"r = {-(rate**0.5):.2g}"[:8] in found(fit)["equivalent_maximum"].statement
    # Here the growth rate has a second peak at r = -1, a little short of the best rate.
    model = model.replace(states={"x": sw.Species(f"max(r, {rate - 0.01} - (r + 1)^2/4)", "sigma")})
    fit = sw.fit(model, census, ["r", "sigma"])
    assert fit.interval("r")[0] < -1 and not fit.findings


def test_a_phase_keeps_the_interval_of_one_period():
    states = {"x": sw.Species("0.5*sin(t + phase)", "sigma")}
    model = sw.Model("Seasons", states, {"phase": 1, "sigma": 0.1})
    fit = sw.fit(model, counted(model, 20, 0), ["phase", "sigma"])
    assert holds(fit, phase=1) and np.ptp(fit.interval("phase")) < 1


@pytest.mark.parametrize(
    ("times", "steps", "kinds"),
    [
        (range(25), False, set()),
        (range(24), True, set()),  # the last value holds for the last year
        (np.arange(24) + 0.5, False, set()),
        (range(12), False, {"input_ends_early"}),
        (range(23), True, {"input_ends_early"}),
        (range(10, 25), False, {"input_starts_late"}),
        ([*range(7), *range(18, 25)], False, {"input_has_gap"}),
        ([0, 2, 24], False, set()),  # a trend given by a few points
        (range(-30, -5), False, {"input_ends_early"}),
    ],
)
def test_a_series_that_does_not_cover_the_census_is_named(times, steps, kinds, recwarn):
    rain = sw.Series(times, rng().standard_normal(len(times)), steps)
    model = growth(inputs={"rain": rain}).replace(states={"x": sw.Species("r*rain", "sigma")})
    census = counted(growth(), 24, 0)
    assert found(sw.fit(model, census, ["sigma"])).keys() == kinds
    assert found(sw.smooth(model, census)).keys() == kinds
    sw.log_likelihood(model, census)
    assert sum("rain" in str(each.message) for each in recwarn) == len(kinds)


def test_every_result_prints_in_a_legacy_encoding(monkeypatch):
    model = growth().replace(
        name="Ζώα", states={"x": sw.Species("r", "σ")}, parameters={"r": 0, "σ": 1}
    )
    fit = sw.fit(
        model, sw.Census(range(20), {"x": [None, *HERD[1:]]}, time_label="έτος"), ["r", "σ"]
    )
    monkeypatch.setattr("sys.stdout", output := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(fit, fit.past, fit.forecast(1, 2), fit.risk("x", 10, 1), flush=True)
    assert f"{fit.estimates['σ']:.3g}"[:4].encode() in output.buffer.getvalue()


def test_doubtful_censuses_are_remarked_on():
    free = ["r", "sigma"]
    assert "exact_fit" in found(sw.fit(growth(), sw.Census(range(9), {"x": [50] * 9}), free))
    late = sw.fit(growth(), sw.Census(range(5), {"x": [None, 90, 120, 100, 130]}), free)
    assert found(late).keys() == {"fixed_start", "few_counts"}
    for result in (late.risk("x", 10, 1), late.forecast(1, 2)):
        assert result.warnings == late.warnings and "'x' to free" in " ".join(repr(result).split())


def test_only_what_could_be_either_way_may_change_sign():
    states = {
        "x": sw.Species("r*(1 - x/K) - a*y + b*sin(t) + g + f*y", {"w": "s"}, initial="x0"),
        "y": sw.Compartment("i + q*y", {"w": "u*y", "own": "sqrt(v*y)"}),
        "g": sw.OU("m", "back", 1),
    }
    parameters = dict.fromkeys([*"rKabsiquvm", "x0", "back", "out"], 1)
    parameters["f"] = sw.Parameter(0.1, range=(-1, 1))
    model = sw.Model("Roles", states, parameters, switching=[["-out", "out"], [1, -1]])
    assert {name for name in parameters if not role(model, name).keeps_sign} == {*"bfqum"}
    assert {name for name in parameters if role(model, name).is_noise} == {*"suv"}


@pytest.mark.parametrize(
    ("state", "rates"),
    [
        (sw.Species("0.5*(1 - (x/9)^2)", 0.2), [0.5, 0.48]),
        (sw.Compartment("0.5*x - x^2", "0.2*x"), [0.5, 0.48]),
        (sw.Species("0.5 - x*(1 + sin(t))"), [0.5]),
        (sw.Species("1 - log(x)", 0.2), []),
        (sw.Compartment("1 - x", "0.2*x"), []),
    ],
)
def test_the_summary_gives_a_growth_rate_when_rare_only_if_there_is_one(state, rates):
    text = "".join(growth_rates(sw.Model("Rare", {"x": state}), 10))
    assert [float(number) for number in re.findall(r"\d\.\d+", text)] == rates


def test_the_same_call_gives_the_same_answer_and_a_fit_pickles():
    census = counted(crowded(), 20, "poisson")
    first, second = (sw.fit(crowded(), census, ["r", "k", "sigma"], error="poisson") for _ in "12")
    copy = pickle.loads(pickle.dumps(second))
    assert first.estimates == copy.estimates and repr(first) == repr(copy)
    assert np.array_equal(first.forecast(3, 16)["x"], copy.forecast(3, 16)["x"])


def test_a_users_text_stays_text_in_the_summary():
    model = growth([0.1, -0.1], switching=[[-0.1, 0.1], [0.1, -0.1]], regimes=["<i>", "b"])
    census = sw.Census(range(9), {"x": counted(growth(), 8, 0)["x"]}, time_label="<u>")
    page = sw.fit(model.replace(name="<script>"), census, ["r[<i>]"])._repr_html_()
    assert all(f"&lt;{tag}&gt;" in page and f"<{tag}>" not in page for tag in ("script", "i", "u"))


def test_a_watch_sees_the_share_rise_and_can_stop_the_fit():
    census, shares = counted(growth(), 20, 0.1), []
    sw.fit(growth(), census, ["r", "sigma"], error="lognormal", watch=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.1 and shares[-1] == 1

    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sw.fit(growth(), census, ["r", "sigma"], error="lognormal", watch=stop)


@pytest.mark.parametrize("is_asked", [True, False])
def test_long_work_shows_a_bar_and_then_wipes_it(monkeypatch, capsys, is_asked):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    sw.fit(growth(), counted(growth(), 9, 0), ["r"], progress=is_asked)
    written = capsys.readouterr().err
    assert ("Fitting: " in written) == is_asked
    assert "\n" not in written and not written.rstrip("\r").rpartition("\r")[2].strip()


def test_a_notebook_is_left_with_no_bar(monkeypatch):
    display = Mock()
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    monkeypatch.setattr("sdewidgets.jupyter.kernel.current_shell", object)
    monkeypatch.setattr("IPython.display.display", display)
    with progress.progress_bar("Fitting", None) as report:
        report.reach(0.5)
        [bar], place = display.call_args.args, display.return_value
        assert "Fitting" in repr(bar) and not place.update.called
    place.update.assert_called_once_with({"text/plain": ""}, raw=True)


@pytest.mark.parametrize(
    ("free", "words"),
    [
        ([], "nothing to estimate"),
        (None, "free, such as"),
        ([3], "name as text"),
        (["sigm"], "Did you mean 'sigma'"),
        (["r", "r*"], "set the same value"),
        (["r[A]", "r[0]"], "set the same value"),
        (["x"], "first row gives it"),
        (["error[x]"], 'needs error="lognormal"'),
        (["spare"], "no effect"),
        (["r", "sigma"], "need more than the 2 count"),
    ],
)
def test_a_wrong_key_is_explained(free, words):
    model = growth().replace(parameters={"r": 0, "sigma": 1, "spare": 1})
    with pytest.raises(ValueError, match=words):
        sw.fit(model, counted(growth(), 2, 0), free)


def test_a_fit_with_no_way_to_the_counts_and_an_unknown_key_are_explained():
    census = counted(growth(), 9, 0)
    with pytest.raises(ValueError, match="year 1991"):
        sw.fit(growth(sigma=0), census, ["r"])
    with pytest.raises(ValueError, match="'sigma' was not estimated"):
        sw.fit(growth(), census, ["r"]).interval("sigma")
