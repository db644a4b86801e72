import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import sdewidgets as sw
from sdewidgets.analysis import LyapunovFunction
from sdewidgets.analysis.theory.extended import ExtendedFloat
from sdewidgets.analysis.theory.lyapunov import examples
from sdewidgets.analysis.theory.search import Boundary, search
from sdewidgets.model.symbolic.evaluate import evaluate
from sdewidgets.model.symbolic.expr import Sym, walk
from sdewidgets.model.symbolic.simplify import Simplifier
from sdewidgets.model.text.parser import Scope, parse

MIXED = sw.Model(
    "Most pieces at once",
    {
        "x": sw.Species("r + g + rain - x - past/2", noise={"B": 0.5, "W": 0.3}, jump="mark - 0.3"),
        "c": sw.Compartment("x - c + sin(3*t)**2", noise={"B": "0.6*c"}, jump="c*mark", initial=1),
        "g": sw.OU(0, 2, noise=0.8, initial=0.3),
        "w": sw.Variable("c - w", noise={"W": 0.7}, initial=0.5),
    },
    {"r": [1.5, -0.5], "h": [1, 2]},
    switching=[[-2, 2], [3, -3]],
    jumps=sw.Jumps("2*h", compensated=True),
    events={
        "crash": sw.Event({"x": "x*(exp(z) - 1)"}, rate="c", draws={"z": "normal(-0.3, 0.3)"}),
        "gift": sw.Event(
            {"c": "e", "w": "-e"}, rate="2", draws={"e": "exponential(0.4)"}, compensated=True
        ),
        "theft": sw.Event({"c": -1.5}, rate=0.7),
    },
    delays={"past": sw.Delay("x", 0.3)},
    inputs={"rain": sw.Series([0, 1], [0, 1])},
    definitions={"lagged": "past"},
)


def along(function, run, **more):
    """V and LV at each saved point of each path, in the regime that it was in."""
    point = {name: run[name] for name in run.model.states} | {"t": run.t} | more
    pick = run.regime[None]
    return [np.take_along_axis(f(**point), pick, 0)[0] for f in (function.V, function.LV)]


def assert_dynkin(function, run, **more):
    """V(end) - V(0) - ∫ LV dt has mean zero, while ∫ LV dt itself clearly has not."""
    V, LV = along(function, run, **more)
    integral = integrate.trapezoid(LV, run.t)
    rest = V[:, -1] - V[:, 0] - integral
    error = rest.std() / np.sqrt(len(rest))
    assert abs(rest.mean()) < 4 * error
    assert abs(integral.mean()) > 8 * error


@pytest.mark.filterwarnings("ignore::sdewidgets.SimulationWarning")
@pytest.mark.parametrize(
    ("V", "muted"),
    [
        ("x - 1 - log(x) + g**2", ()),
        ("x*c + w**2", ()),
        (["log(1 + x + c) + t*w", "h*sqrt(x) + 3*g*w + 2"], ()),
        ("x**h*exp(-t)", ()),
        ("x**2 + c**2 + g**2", ("white", "jumps")),
        ("x**2 + 5*g**2", ("ou",)),
    ],
)
def test_lv_is_the_simulated_drift_of_v(V, muted):
    run = sw.simulate(MIXED, 0.6, dt=0.002, paths=4000, saves=21, seed=3, muted=muted)
    assert_dynkin(LyapunovFunction(MIXED, V, muted), run, past=run["lagged"])


@pytest.mark.parametrize(
    ("model", "V"),
    [
        (sw.models.births_and_deaths(), "n**2"),
        (sw.models.seir(), "log(S + E + I) + 2*log(S)"),
        (sw.models.mutualistic_prey(), "(1 + 4/x**2 + 6/y**2 + 1/z**2)**0.1"),
    ],
)
def test_so_it_is_for_the_catalogue(model, V):
    run = sw.simulate(model, 2, dt=0.002, paths=6000, saves=41, seed=5)
    assert_dynkin(LyapunovFunction(model, V), run)


def test_shared_noise_marks_draws_and_switching_match_a_sum_by_hand():
    x, c, h = 0.7, 1.2, np.array([1, 2])
    V = h * x * c
    drift = np.array([1.5, -0.5]) + 0.3 - x - x / 2 + (x - c) / c
    # E[(1 + J)(1 + K) - 1 - J - K], for J = mark - 0.3 and K = mark.
    jumps = 2 * h * (1 / 3 - 0.15)
    crash, theft = c * np.expm1(-0.3 + 0.3**2 / 2), -0.7  # a theft takes only what there is
    switching = np.array([2, -3]) * x * c
    by_hand = V * (drift + 0.5 * 0.6 + jumps + crash + theft) + switching
    np.testing.assert_allclose(LyapunovFunction(MIXED, "h*x*c").LV(x=x, c=c), by_hand, rtol=1e-6)


def somewhere(model):
    """Random states and a time, as attributes beside each parameter's column of values."""
    random = np.random.default_rng(1)
    point = {name: random.lognormal(0, 1, 50) for name in (*model.populations, *model.delays, "t")}
    point |= {name: random.normal(0, 1, 50) for name in model.states if name not in point}
    values = {name: value[:, None] for name, value in model.values.items()}
    return point, type("Values", (), point | values)


def test_tians_first_function():
    model = sw.models.refuge_habitat()
    point, p = somewhere(model)
    x, y, z, open_, hunted = p.x, p.y, p.z, 1 - p.f, np.exp(-p.v * p.m)
    full, ratio = 1 + p.a * open_ * x, y + p.rho * z
    printed = (
        (x - 1) * (p.r1 - p.k1 * x**p.theta1 - p.b1 * open_ * z / full)
        + (y - 1) * (p.r2 - p.v - p.k2 * y**p.theta2 - hunted * p.b2 * z / ratio)
        + (z - 1) * (p.r3 + p.c1 * open_ * x / full + hunted * p.c2 * y / ratio - p.d - p.k3 * z)
        + (p.sigma1**2 + p.sigma2**2 + p.sigma3**2) / 2
    )
    found = LyapunovFunction(model, next(iter(examples(model).values()))).LV(**point)
    np.testing.assert_allclose(found, printed, rtol=1e-10)


def test_hes_lemma_3_1():
    model = sw.models.mutualistic_prey()
    point, p = somewhere(model)
    x, y, z = p.x, p.y, p.z
    first, second = x**2 + p.f1 * z**2, y**2 + p.f2 * z**2
    growths = (
        p.a1 + p.b1 * y / (p.k1 + y) - p.c1 * x - p.e1 * x * z / first,
        p.a2 + p.b2 * x / (p.k2 + x) - p.c2 * y - p.e2 * y * z / second,
        -p.a3 + p.e3 * x**2 / first + p.e4 * y**2 / second - p.c3 * z,
    )
    rows = zip((0.5, 2, 3), (x, y, z), (p.sigma1, p.sigma2, p.sigma3), growths, strict=True)
    printed = sum(a * (a - 1) * s**2 * n**a / 2 + a * n**a * F for a, n, s, F in rows)
    found = LyapunovFunction(model, "x**0.5 + y**2 + z**3").LV(**point)
    np.testing.assert_allclose(found, printed, rtol=1e-10)


def test_yangs_first_function():
    model = sw.models.allee_food_chain()
    point, p = somewhere(model)
    x, y, z, exposed = p.x, p.y, p.z, 1 - p.delta * p.y
    eaten, hunted = p.m1 * exposed / (1 + p.a1 * x * exposed), p.m2 / (1 + p.a2 * y)
    printed = (
        (x - 1) * (p.g1 * (1 - x / p.K) - y * eaten)
        + (y - 1) * (-np.exp(p.g2) + p.c1 * x * eaten - z * hunted)
        + (z - 1) * (-np.exp(p.g3) + p.c2 * hunted * y * z / (z + p.h))
    )
    for i in "123":
        g, beta, mean, s = (getattr(p, n) for n in (f"g{i}", f"beta{i}", f"g{i}bar", f"sigma{i}"))
        printed = printed + beta * g**3 * (mean - g) + 1.5 * s**2 * g**2
    found = LyapunovFunction(model, next(iter(examples(model).values()))).LV(**point)
    np.testing.assert_allclose(found, printed, rtol=1e-10)


def test_gaos_equation_2_4():
    model = sw.models.grassland_competition()
    point, p = somewhere(model)
    x, y, sin, cos = p.x, p.y, np.sin(p.t), np.cos(p.t)
    printed = (
        (x - 1) * (p.r1 - (p.a11 + p.b11 * sin) * x**p.theta1 - p.a12 * sin**2 * y)
        + (y - 1) * (p.r2 - p.a21 * cos**2 * x - p.a22 * (1 - p.b22 * cos) * y**p.theta2)
        + p.beta1 * p.r1**3 * (p.r1bar - p.r1)
        + p.beta2 * p.r2**3 * (p.r2bar - p.r2)
        + 1.5 * (p.sigma1**2 * p.r1**2 + p.sigma2**2 * p.r2**2)
        + p.nu * (x * p.gamma1 - np.log1p(p.gamma1) + y * p.gamma2 - np.log1p(p.gamma2))
    )
    found = LyapunovFunction(model, next(iter(examples(model).values()))).LV(**point)
    np.testing.assert_allclose(found, printed, rtol=1e-10)


def test_wangs_first_threshold_is_the_mean_drift_of_a_logarithm():
    model = sw.models.delay_food_chain()
    function = LyapunovFunction(model, "log(x1)")
    rare = model.stationary @ function.LV(x1=0, x2=0)
    assert rare == pytest.approx(sw.thresholds(model)["Sigma1"].value)
    # Alone, it rests at the paper's time average, which rests on the kernel's integral.
    rest = rare / (0.2 + 0.2 * (1 - np.exp(-model.values["tau"][0])))
    assert model.stationary @ function.LV(x1=rest, x2=0) == pytest.approx(0, abs=1e-9)


def searched(model, V, plus=0):
    sizes = {name: abs(start) or 1 for name, start in model.start.items()}
    return search(LyapunovFunction(model, V), plus, sizes | {"t": model.t_end})


def found(model, V, plus=0):
    return searched(model, V, plus).drift


def ways(supremum):
    return {" ".join(sorted(b.state + b.end for b in d.boundaries)) for d in supremum.divergences}


LOGISTIC = sw.models.logistic()
X_ZERO, X_INFINITY = Boundary("x", "0"), Boundary("x", "∞")


def test_the_search_finds_the_exact_bounds_of_the_logistic():
    model = LOGISTIC.with_params(r=2, k=0.5, sigma=1)
    assert found(model, "x - 1 - log(x)").value == pytest.approx(1.5**2 / 2 + 0.5, rel=1e-4)
    # LV + V = 6x² - x³, which peaks at x = 4.
    assert found(model, "x**2", plus=1).value == pytest.approx(32, rel=1e-4)


@pytest.mark.parametrize("V", ["log(x)", "x - x**-0.001", "x - 1/(x - 3)**2"])
def test_a_v_with_no_lower_bound_is_recognised(V):
    assert searched(LOGISTIC, V).minus_V.divergences


@pytest.mark.parametrize("sigma", [1.40, 1.43])
def test_the_limit_at_zero_changes_sign_at_the_threshold(sigma):
    result = searched(LOGISTIC.with_params(sigma=sigma), "x - log(x)")
    assert result.drift.limits == {X_ZERO: pytest.approx(sigma**2 / 2 - 1), X_INFINITY: -np.inf}
    assert result.V_diverges(X_ZERO) and result.V_diverges(X_INFINITY)


def test_the_search_tells_a_bound_from_slow_growth_and_from_no_value():
    free = sw.Model("Free", {"x": sw.Species(1)})
    assert found(free, "log(1 + x)").value == pytest.approx(1)
    assert ways(found(free, "log(1 + x)**2")) == {"x∞"}
    assert found(free, "-x").limits[X_ZERO] == 0
    assert not found(sw.Model("Walk", {"w": sw.Variable(1, initial=1)}), "sqrt(w)").is_defined
    assert found(sw.models.births_and_deaths(), "n - log(n)").value == np.inf


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("sigma", "at_zero"), [(0.9, -np.inf), (1.1, np.inf)])
def test_the_units_of_a_population_do_not_change_what_is_found(size, sigma, at_zero):
    model = LOGISTIC.with_params(sigma=sigma, k=1 / size).with_initial(x=size)
    assert found(model, "x + 1/x").limits == {X_ZERO: at_zero, X_INFINITY: -np.inf}


def test_a_slow_approach_to_zero_is_not_taken_for_a_negative_bound():
    assert found(sw.models.logistic("extinct"), "x**0.05").limits[X_ZERO] == 0


@pytest.mark.parametrize("q", [0.002, 0.2, 3])
@pytest.mark.parametrize("excess", [-0.01, 0.01])
def test_a_negative_power_diverges_at_zero_just_when_its_coefficient_is_positive(q, excess):
    # Near zero, L x^-q = q ((q + 1) σ²/2 - r) x^-q, with r = 1.
    model = LOGISTIC.with_params(sigma=np.sqrt(2 * (1 + excess) / (q + 1)))
    assert ways(found(model, f"x + x**(-{q})")) == ({"x0"} if excess > 0 else set())


def test_only_the_boundaries_that_cause_a_divergence_are_named():
    pair = sw.Model("Pair", {"x": sw.Species("1 - x", 1.5), "y": sw.Species("1 - y", 0.5)})
    for term in ("x**-0.01", "1/x", "log(x)**2", "exp(1/x)"):
        assert ways(found(pair, f"x + {term} + y - log(y)")) == {"x0"}
    # L(x + y) = xy - x^1.5 - y^1.5 is bounded in each state, but not in both together.
    mutualists = sw.Model("Both", {"x": sw.Species("y - sqrt(x)"), "y": sw.Species("-sqrt(y)")})
    assert ways(found(mutualists, "x + y")) == {"x∞ y∞"}


def test_a_local_maximum_is_not_taken_for_the_bound():
    model, axis = sw.models.mutualistic_prey(), np.geomspace(1e-3, 30, 60)
    x, y, z = np.meshgrid(axis, axis, axis, sparse=True)
    on_grid = LyapunovFunction(model, "x + y + z").LV(x=x, y=y, z=z).max()
    assert on_grid <= found(model, "x + y + z").value < 1.05 * on_grid


def test_a_pole_is_not_taken_for_a_large_bound():
    (divergence,) = found(LOGISTIC, "x + 1/(x - 3)**2").divergences
    assert dict(divergence.pole) == {"x": pytest.approx(3)}


def test_a_maximum_beyond_the_usual_range_is_found():
    # LV = x - 0.1 x^1.1, which peaks at x = (100/11)^10.
    slow = sw.Model("Slow", {"x": sw.Species("1 - 0.1*x**0.1")})
    assert found(slow, "x").value == pytest.approx((100 / 11) ** 10 / 11, rel=1e-3)


def test_an_oscillation_that_grows_is_told_from_a_distant_peak():
    # LV has peaks of about x²/128 just beyond each odd multiple of π.
    assert ways(found(LOGISTIC, "x + sin(x)")) == {"x∞"}
    # LV = x (1 - x/K) (1 + exp(-x)), whose peak is K/4.
    crowded = LOGISTIC.with_params(k=1 / 3e7, sigma=0)
    assert found(crowded, "x - exp(-x)").value == pytest.approx(3e7 / 4, rel=1e-3)


def test_terms_that_overflow_keep_their_sign():
    # LV = (x e^x - 1)(1 - x) + σ² (x² e^x + 1)/2, so the sign of σ²/2 - 1 decides at infinity.
    V, x = "exp(x) - log(x)", np.linspace(0.01, 20, 20_000)
    exact = (x * np.exp(x) - 1) * (1 - x) + 1.3**2 * (x**2 * np.exp(x) + 1) / 2
    result = found(LOGISTIC.with_params(sigma=1.3), V)
    assert result.is_defined and result.value == pytest.approx(exact.max(), rel=1e-3)
    assert result.limits[X_INFINITY] == -np.inf
    assert ways(found(LOGISTIC.with_params(sigma=1.5), V)) == {"x∞"}
    huge = found(LOGISTIC.with_params(sigma=0, k=1e-3), V)  # its maximum is near e^1000
    assert huge.value == np.inf and not huge.divergences


@pytest.mark.parametrize(("jump", "diverges"), [("-mark/2", set()), ("mark/2", {"x∞"})])
def test_so_do_averages_over_marks(jump, diverges):
    # An upward jump multiplies e^x by up to e^(x/2), which no crowding can offset.
    model = sw.Model("Jumps", {"x": sw.Species("1 - x", jump=jump)}, jumps=sw.Jumps(1))
    result = found(model, "exp(x)")
    assert result.is_defined and ways(result) == diverges


def test_a_value_is_right_although_its_parts_overflow():
    function = LyapunovFunction(LOGISTIC.with_params(sigma=0), "log(1 + exp(x))")
    x = np.array([800, 1e6])
    np.testing.assert_allclose(function.V(x=x)[0], x)
    np.testing.assert_allclose(function.LV(x=x)[0], x * (1 - x))


def test_a_first_integral_has_no_drift_at_all():
    cycle = sw.Model("Cycle", {"x": sw.Species("0.7 - 0.3*y"), "y": sw.Species("0.9*x - 0.1")})
    assert found(cycle, "0.9*x - 0.1*log(x) + 0.3*y - 0.7*log(y)").value < 1e-12


@pytest.mark.parametrize(
    ("model", "V", "lines"),
    [
        (sw.models.logistic(), "x - 1 - ln(x)", ["LV = (x - 1)*(r - k*x)", "+ sigma**2/2"]),
        (sw.models.logistic(), "3", ["LV = 0"]),
        (sw.models.seir(), "S + E + I", ["= L - mu*S - mu*E - mu*I - gamma*I"]),
        (sw.models.grassland_competition(), "log(x)", ["+ nu*log(1 + gamma1)"]),
        (sw.models.delay_food_chain(), "x1**2", ["+ nu*(gamma1**2*x1**2)"]),
        (MIXED, "h*g", ["+ Σ q(i, j) (V(j) - V(i))"]),
    ],
)
def test_lv_is_written_as_by_hand(model, V, lines):
    assert [line.text for line in LyapunovFunction(model, V).lines()][-len(lines) :] == lines


def test_a_negative_fraction_keeps_a_sign_in_front_of_it():
    states = {"u": sw.Variable("1"), "v": sw.Variable("-u/(1 + v^2)")}
    line = LyapunovFunction(sw.Model("Pair", states), "u + v").lines()[2]
    assert line.text == "- u/(1 + v**2)"
    assert line.latex.replace(" ", "").startswith(r"{}-\frac{u}")


FORMULAS = st.recursive(
    st.sampled_from(["x", "w", "a", "1", "2", "0.5", "0"]),
    lambda part: st.one_of(
        st.builds("({} {} {})".format, part, st.sampled_from("+-*/"), part),
        st.builds("({})**{}".format, part, st.sampled_from(["2", "3", "-1", "0.5", "a", "0"])),
        st.builds("{}({})".format, st.sampled_from(["log", "exp", "sqrt", "-", "abs"]), part),
    ),
    max_leaves=8,
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(FORMULAS)
def test_simplifying_keeps_a_formulas_value(text):
    values = {"x": np.array([0.37, 1.9]), "w": np.array([-1.3, 0.61]), "a": 1.7}
    formula = parse(text, Scope({name: Sym(name) for name in values}), "it")
    before, after = np.broadcast_arrays(
        *(evaluate(each, values) for each in (formula, Simplifier({"x", "w"}, {"x"})(formula)))
    )
    parts = [evaluate(part, values) for part in walk(formula)]
    sound = np.all([np.broadcast_to(np.abs(p) < 1e6, before.shape) for p in parts], axis=0)
    np.testing.assert_allclose(after[sound], before[sound], rtol=1e-7, atol=1e-7)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(FORMULAS)
def test_extended_floats_agree_with_floats(text):
    values = {"x": np.array([0.37, 1.9, 0]), "w": np.array([-1.3, 0.61, 2]), "a": 1.7}
    formula = parse(text, Scope({name: Sym(name) for name in values}), "it")
    with np.errstate(all="ignore"):
        extended = evaluate(formula, {name: ExtendedFloat(v) for name, v in values.items()})
        np.testing.assert_allclose(np.asarray(extended), evaluate(formula, values), rtol=1e-12)


@pytest.mark.parametrize(
    ("V", "kind"), [("abs(g)", "corner"), ("x", "delay"), ("x", "trend"), ("w*t", "trend")]
)
def test_what_the_search_cannot_see_is_said(V, kind):
    assert kind in [finding.kind for finding in LyapunovFunction(MIXED, V).findings]


def test_pulses_are_said_to_be_left_out():
    model = sw.Model(
        "Cull", {"x": sw.Species(1)}, events={"cull": sw.Event({"x": "-x/2"}, every=1)}
    )
    assert "'cull'" in LyapunovFunction(model, "x").findings[0].statement
    assert LyapunovFunction(sw.models.grassland_competition(), "x").findings == []


@pytest.mark.parametrize(
    ("V", "cause"),
    [
        ("x + q", "'q'"),
        ("past", "present states"),
        ("lagged", "present states"),
        ("", "In V"),
        ("1e308*x*1e308", "more than a float"),
        ("(x + 1)*" * 100 + "x", "too long"),
        (lambda x: x, "must be text"),
        (["x"], "2 regime"),
        ({"A": "x", "C": "x"}, "no regime 'C'"),
        (["x", "x +"], "V for 'B'"),
    ],
)
def test_a_mistake_is_named(V, cause):
    with pytest.raises(ValueError, match=cause):
        LyapunovFunction(MIXED, V)
