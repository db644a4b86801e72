"""`sw.check` accepts the lessons' solutions, waits for their skeletons, and names each mistake."""

import re

import numpy as np
import pytest

import sdewidgets as sw
from tests.lessons import course
from tests.lessons.runner import evaluate

RIGHT = {
    "brownian_path": """
def brownian_path(t_end, steps, rng):
    dt = t_end / steps
    return np.r_[0, np.cumsum(dt**0.5 * rng.standard_normal(steps))]
""",
    "holding_times": """
def holding_times(Q, count, rng):
    regimes = np.arange(count) % 2
    return -np.log(rng.random(count)) / -Q[regimes, regimes]
""",
    "ou_step": """
def ou_step(g, mu, beta, sigma, dt, z):
    variance = sigma**2 * (1 - np.exp(-2 * beta * dt)) / (2 * beta)
    return mu + (g - mu) * np.exp(-beta * dt) + variance**0.5 * z
""",
    "euler_maruyama": """
def euler_maruyama(f, g, x0, dt, dB):
    path = [x := x0]
    for b in dB:
        path.append(x := x + f(x) * dt + g(x) * b)
    return path
""",
    "milstein": """
def milstein(f, g, dg, x0, dt, dB):
    path = [x := x0]
    for b in dB:
        path.append(x := x + f(x) * dt + g(x) * b + 0.5 * g(x) * dg(x) * (b * b - dt))
    return path
""",
    "gillespie": """
def gillespie(birth, death, n, t_end, rng):
    t = 0
    while n:
        up, down = rng.exponential(1 / birth(n)), rng.exponential(1 / death(n))
        t += min(up, down)
        if t > t_end: break
        n += 1 if up < down else -1
    return n
""",
    "growth_log_likelihood": """
def growth_log_likelihood(times, counts, r, sigma):
    from scipy.stats import lognorm
    gaps = np.diff(times)
    median = counts[:-1] * np.exp((r - sigma**2 / 2) * gaps)
    return lognorm.logpdf(counts[1:], sigma * gaps**0.5, scale=median).sum()
""",
}
# The exercise, a piece of the right code, what a student writes in its place, and the diagnosis.
MISTAKES = [
    ("brownian_path", "dt**0.5", "dt", "scale"),
    ("brownian_path", "dt**0.5", "1", "variance"),
    ("brownian_path", "np.cumsum", "", "dependent"),
    ("brownian_path", "r_[0, ", "r_[", "shape"),
    ("brownian_path", "r_[0, ", "r_[1, ", "start"),
    ("brownian_path", "rng.standard", "np.random.default_rng(1).standard", "not_random"),
    ("brownian_path", "standard_normal(", "choice([-1, 1], ", "not_normal"),
    ("brownian_path", "standard_normal", "random", "mean"),
    ("brownian_path", "return", "return 1 / 0 +", "exception"),
    ("holding_times", "/ -Q", "* -Q", "rate_for_mean"),
    ("holding_times", "% 2", "* 0", "no_switch"),
    ("holding_times", "-Q[regimes, regimes]", "Q[1 - regimes, regimes]", "wrong_row"),
    ("holding_times", "-np.log(rng.random(count))", "2 * rng.random(count)", "not_exponential"),
    ("holding_times", "regimes]", "regimes] * 2", "other"),
    ("ou_step", "np.exp(-beta * dt)", "(1 - beta * dt)", "euler"),
    ("ou_step", "variance**0.5", "variance", "variance"),
    ("ou_step", "variance**0.5", "sigma * dt**0.5", "white"),
    ("ou_step", "(1 - np.exp(-2 * beta * dt))", "1", "stationary"),
    ("ou_step", "-2 * beta", "-beta", "exponent"),
    ("ou_step", "1 - np", "-1 - np", "not_finite"),
    ("ou_step", "(2 * beta)", "2 * beta", "brackets"),
    ("ou_step", "* z", "* z * dt**0.5", "scaled_twice"),
    ("ou_step", "* z", "* 0", "no_noise"),
    ("ou_step", "(g - mu)", "0", "limit"),
    ("ou_step", "return", "_ =", "no_result"),
    ("euler_maruyama", "* b", "* b * dt**0.5", "scaled_twice"),
    ("euler_maruyama", "* b", "* b * dt", "noise_times_dt"),
    ("euler_maruyama", " * dt", "", "no_dt"),
    ("euler_maruyama", "f(x) * dt + g(x)", "f(x0) * dt + g(x0)", "frozen"),
    ("euler_maruyama", "x + f", "f", "not_added"),
    ("euler_maruyama", "g(x)", "g(1)", "other"),
    ("euler_maruyama", "g(x) * ", "", "no_g"),
    ("euler_maruyama", "f(x) * dt + g(x)", "x * f(x) * dt + x * g(x)", "per_capita"),
    ("euler_maruyama", "* b", "* np.random.normal()", "random"),
    ("euler_maruyama", "return path", "return x", "shape"),
    ("milstein", " - dt", "", "stratonovich"),
    ("milstein", "0.5 * ", "", "no_half"),
    ("milstein", "0.5 * g(x)", "0.5", "no_g"),
    ("milstein", "0.5", "0", "euler"),
    ("milstein", "- dt)", "- 1) * dt", "scaled_twice"),
    ("milstein", "dg(x)", "dg(x0)", "other"),
    ("milstein", "dg(x)", "g(x) / x", "other"),
    ("gillespie", "if t > t_end: break", "if t - min(up, down) > t_end: break", "overshoot"),
    ("gillespie", "up < down", "up > down", "exchanged"),
    ("gillespie", "t += min(up, down)", "", "endless"),
    ("gillespie", "birth(n))", "birth(4))", "other"),
    ("gillespie", "+= min(up, down)", "+= 1 / (birth(n) + death(n))", "waiting_time"),
    ("gillespie", "(1 / ", "(", "waiting_time"),
    ("gillespie", "else -1", "else 0", "one_kind"),
    ("gillespie", "1 if up < down else -1", "rng.random()", "not_a_count"),
    ("gillespie", "while n", "while True", "exception"),
    ("growth_log_likelihood", " - sigma**2 / 2", "", "no_ito_correction"),
    ("growth_log_likelihood", ".sum()", ".sum() + np.log(counts[1:]).sum()", "no_jacobian"),
    ("growth_log_likelihood", "np.diff(times)", "1", "equal_gaps"),
    ("growth_log_likelihood", "gaps**0.5", "gaps", "sd_gap"),
    ("growth_log_likelihood", "return ", "return -", "sign"),
]  # fmt: skip


def feedback(code):
    return evaluate(code, {"np": np, "sw": sw}, "<cell>")


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_method_passes_however_it_is_written(name):
    assert feedback(f"{RIGHT[name]}sw.check({name})").status == "right"


@pytest.mark.parametrize(("name", "right", "wrong", "kind"), MISTAKES)
def test_a_mistake_is_named(name, right, wrong, kind):
    assert right in RIGHT[name]
    code = RIGHT[name].replace(right, wrong)
    result = feedback(f"{code}sw.check({name})")
    assert (result.status, result.kind) == ("wrong", kind)


@pytest.mark.parametrize(
    ("right", "wrong", "advice"),
    [
        ("b * b", "b^2", "x**2"),
        ("0.5", "sqrt(0.25)", "np.sqrt"),
        ("dg(x)", "dg", "f(x)"),
        ("* (b * b - dt)", "(b * b - dt)", "needs *"),
        ("(b * b - dt)", "[b * b - dt]", "round"),
    ],
)
def test_a_formula_that_is_not_python_is_explained(right, wrong, advice):
    assert (
        advice in feedback(f"{RIGHT['milstein'].replace(right, wrong)}sw.check(milstein)").message
    )


@pytest.mark.parametrize("name", RIGHT)
def test_a_lesson_has_the_skeleton_and_a_right_solution(name):
    notebooks, call = list(map(course.read, course.LESSONS)), f"sw.check({name})"
    [skeleton] = [c for each in notebooks for c in course.code_cells(each) if call in c.source]
    assert "skeleton" in course.tags(skeleton) and not course.is_stage(skeleton)
    assert feedback(skeleton.source).status == "unfinished"
    [solution] = [e.code for each in notebooks for e in course.exercises(each) if call in e.code]
    assert feedback(solution).status == "right"


def test_milstein_is_measured_to_have_order_one():
    message = feedback(f"{RIGHT['milstein']}sw.check(milstein)").message
    assert float(re.findall(r"\d\.\d\d", message)[-1]) == pytest.approx(1, abs=0.07)


def test_an_exception_is_reported_with_its_line_and_stays_text():
    result = feedback("def mine(*_):\n    raise KeyError('<b>')\nsw.check(mine, 'ou_step')")
    assert "raise KeyError" in result.message
    assert "&lt;b&gt;" in result._repr_html_()


@pytest.mark.parametrize("argument", [3.0, lambda: 0])
def test_a_wrong_argument_is_refused(argument):
    with pytest.raises(ValueError, match="ou_step"):
        sw.check(argument)
