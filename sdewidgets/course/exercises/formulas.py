"""Checks of the methods that draw no random numbers of their own.

Each compares the student's result with the right value, and then with the values that the usual
mistakes give. It returns a comparison with the library, or raises `MistakeError`.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import sdewidgets as sw

from .results import MistakeError, numbers

Array = NDArray[np.float64]
Method = Callable[..., Any]

_LOGISTIC, _START, _STEP = {"r": 0.8, "k": 0.5, "sigma": 0.4}, 0.3, 0.02
_PATH = "x0, and then the value after each step"


def ou_step(method: Method) -> str:
    g, mu, beta, sigma, dt = 1.5, 0.4, 0.8, 0.6, 2.0
    decay, variance = np.exp(-beta * dt), sigma**2 / (2 * beta)
    mean, sd = mu + (g - mu) * decay, np.sqrt(variance * (1 - decay**2))
    z = np.array([0.0, 1.0, -2.0])
    found = np.array([_call(method, g, mu, beta, sigma, dt, each) for each in z])
    _compare(
        found[:1],
        mean,
        f"With z = 0 the step must give the conditional mean, {mean:.4f}, but gives {found[0]:.4f}"
        f" (g = {g}, μ = {mu}, β = {beta}, dt = {dt}).",
        euler=(g + beta * (mu - g) * dt, "This is an Euler step. The exact decay is exp(−β dt)."),
        mean=(g * decay, "It is the distance g − μ that decays, and not g itself."),
        limit=(mu, "μ is the mean after a very long time. Add what remains of the distance g − μ."),
        sign=(mu + (g - mu) / decay, "The distance from μ grows. Check the exponent's sign."),
    )
    _compare(
        found - mean,
        sd * z,
        f"The mean is right. The random part must be z times the standard deviation, {sd:.4f}, "
        f"but z = 1 gives {found[1] - mean:.4f} (β = {beta}, σ = {sigma}, dt = {dt}).",
        no_noise=(0, "The result does not use z. Add z times the standard deviation to the mean."),
        scaled_twice=(sd * dt**0.5 * z, "The variance already depends on dt. Leave out the √dt."),
        brackets=(sd * beta * z, "In Python, a / 2 * beta multiplies by β. Write a / (2 * beta)."),
        white=(sigma * dt**0.5 * z, "σ√dt ignores the mean reversion during the step."),
        stationary=(
            variance**0.5 * z,
            "That is the stationary standard deviation. After a finite time the variance is "
            "smaller, by the factor 1 − exp(−2β dt).",
        ),
        variance=(sd**2 * z, "You multiply z by the variance. Use its square root."),
        exponent=(
            np.sqrt(variance * (1 - decay)) * z,
            "The variance has exp(−2β dt), with a 2, because it is the mean of a square.",
        ),
    )
    model = sw.Model("OU", {"g": sw.OU("mu", "beta", "s", g)}, {"mu": mu, "beta": beta, "s": sigma})
    library = sw.simulate(model, dt, dt=dt, paths=4000)["g"][:, -1]
    return (
        f"One step of length {dt:g} from g = {g} has mean {mean:.2f} and standard deviation "
        f"{sd:.2f}. The library's 4,000 paths give {library.mean():.2f} and {library.std():.2f}."
    )


def euler_maruyama(method: Method) -> str:
    dB, library = _library_path("euler")
    f, g, x0, dt = _drift, _diffusion, _START, _STEP

    def path(increment: Callable[[float, float], float]) -> Array:
        return _iterate(increment, x0, dB)

    found = _call(method, f, g, x0, dt, dB, length=len(library))
    _compare(
        found,
        library,
        _first_difference(found, library, dB, "x + f(x) dt + g(x) dB"),
        scaled_twice=(
            path(lambda x, b: f(x) * dt + g(x) * b * dt**0.5),
            "Each dB already has variance dt. Do not multiply it by √dt again.",
        ),
        noise_times_dt=(
            path(lambda x, b: (f(x) + g(x) * b) * dt),
            "Only the drift is multiplied by dt. The diffusion coefficient is multiplied by dB.",
        ),
        no_dt=(path(lambda x, b: f(x) + g(x) * b), "The drift must be multiplied by dt."),
        no_noise=(path(lambda x, b: f(x) * dt), "The noise term, g(x) dB, is missing."),
        no_g=(path(lambda x, b: f(x) * dt + b), "The increment must be multiplied by g(x)."),
        per_capita=(
            path(lambda x, b: x * (f(x) * dt + g(x) * b)),
            "f and g are the whole coefficients, not per capita rates. Do not multiply them by x.",
        ),
        frozen=(
            path(lambda x, b: f(x0) * dt + g(x0) * b),
            "You evaluate f and g at x0 in every step. Use the current value.",
        ),
        not_added=(
            path(lambda x, b: f(x) * dt + g(x) * b - x),
            "That is the increment. Add it to the current value.",
        ),
    )
    return _agreement(found, library)


def milstein(method: Method) -> str:
    dB, library = _library_path("milstein")
    f, g, dg, x0, dt = _drift, _diffusion, _diffusion_derivative, _START, _STEP

    def path(term: Callable[[float, float], float]) -> Array:
        return _iterate(lambda x, b: f(x) * dt + g(x) * b + term(x, b), x0, dB)

    found = _call(method, f, g, dg, x0, dt, dB, length=len(library))
    _compare(
        found,
        library,
        _first_difference(found, library, dB, "x + f(x) dt + g(x) dB + ½ g(x) g′(x) (dB² − dt)"),
        euler=(path(lambda x, b: 0), "This is Euler–Maruyama. Add ½ g g′ (dB² − dt)."),
        stratonovich=(
            path(lambda x, b: g(x) * dg(x) * b**2 / 2),
            "Subtract dt from dB², so that the extra term has mean zero. Without it, the scheme "
            "converges to the solution of a different equation.",
        ),
        scaled_twice=(
            path(lambda x, b: g(x) * dg(x) * (b**2 - 1) * dt / 2),
            "(Z² − 1) dt is for a standard normal Z. Each dB has variance dt, so use dB² − dt.",
        ),
        no_half=(
            path(lambda x, b: g(x) * dg(x) * (b**2 - dt)),
            "The extra term needs the factor ½ of a second-order Taylor expansion.",
        ),
        no_g=(
            path(lambda x, b: dg(x) * (b**2 - dt) / 2),
            "The extra term has the product of g(x) and its derivative, not the derivative alone.",
        ),
        no_derivative=(
            path(lambda x, b: g(x) ** 2 * (b**2 - dt) / 2),
            "The extra term has the product of g(x) and its derivative, not g(x) squared.",
        ),
    )
    return (
        f"{_agreement(found, library)} Against the exact geometric Brownian motion, with steps "
        f"from 1/16 to 1/256, its strong order is estimated as {_strong_order(method):.2f}."
    )


def growth_log_likelihood(method: Method) -> str:
    r, sigma = 0.12, 0.35
    times, counts = np.array([0.0, 1, 2, 4, 5, 8]), np.array([40.0, 52, 47, 70, 61, 95])
    model = sw.Model("Growth", {"x": sw.Species("r", "sigma")}, {"r": r, "sigma": sigma})
    library = sw.log_likelihood(model, sw.Census(times, {"x": counts}))
    gaps, jacobian = np.diff(times), np.log(counts[1:]).sum()
    mean, variance = (r - sigma**2 / 2) * gaps, sigma**2 * gaps

    def value(mean: ArrayLike, variance: Any) -> float:
        residuals = np.diff(np.log(counts)) - mean
        return -np.sum(np.log(2 * np.pi * variance) + residuals**2 / variance) / 2 - jacobian

    found = _call(method, times, counts, r, sigma)
    _compare(
        found,
        library,
        f"It gives {found:.4f} and the library {library:.4f}, for r = {r}, σ = {sigma}, times "
        "0, 1, 2, 4, 5, 8 and counts 40, 52, 47, 70, 61, 95. The last change in log x must have "
        f"mean {mean[-1]:.4f} and variance {variance[-1]:.4f}. If yours does, check the signs and "
        "the brackets of the normal density, which takes the change in log x and not the count.",
        no_ito_correction=(
            value(r * gaps, variance),
            "The Itô correction is missing: log x has drift r − σ²/2.",
        ),
        no_jacobian=(
            library + jacobian,
            "This is the density of the log counts. For the counts themselves, subtract the "
            "logarithm of each count after the first.",
        ),
        equal_gaps=(
            value(r - sigma**2 / 2, sigma**2),
            "The counts are not all one year apart. Multiply the mean and the variance by the gap.",
        ),
        variance_gap=(
            value(mean, sigma**2),
            "The variance grows with the gap between two counts: it is σ² times the gap.",
        ),
        sd_gap=(
            value(mean, variance * gaps),
            "It is the variance, not the standard deviation, that is proportional to the gap.",
        ),
        sd=(
            value(mean, np.sqrt(variance)),
            "You use the standard deviation where the variance belongs.",
        ),
        constant=(
            library + len(gaps) * np.log(2 * np.pi) / 2,
            "The normal density's factor 1/√(2π) is missing.",
        ),
        sign=(-library, "That is the negative log-likelihood. Change its sign."),
        density_sign=(-library - 2 * jacobian, "The normal log-density begins with a minus sign."),
    )
    return f"For six counts at uneven times, you and the library both get {library:.4f}."


def _call(method: Method, *arguments: Any, length: int | None = None) -> Array:
    """The student's result, which must be the same on a second call."""
    first, second = (numbers(method(*map(copy.copy, arguments)), length, _PATH) for _ in range(2))
    if not np.array_equal(first, second):
        raise MistakeError(
            "random", "Draw no random numbers here. The arguments already contain the noise."
        )
    return first


def _compare(found: Array, right: ArrayLike, otherwise: str, **mistakes: tuple[Any, str]) -> None:
    if np.allclose(found, right, rtol=1e-6):
        return
    for kind, (wrong, message) in mistakes.items():
        if np.allclose(found, wrong, rtol=1e-6):
            raise MistakeError(kind, message)
    raise MistakeError("other", otherwise)


def _drift(x: float) -> float:
    return x * (_LOGISTIC["r"] - _LOGISTIC["k"] * x)


def _diffusion(x: float) -> float:
    # Not linear, so that g′(x) differs from g(x)/x and from g′ at any other point.
    return _LOGISTIC["sigma"] * x / (1 + x)


def _diffusion_derivative(x: float) -> float:
    return _LOGISTIC["sigma"] / (1 + x) ** 2


def _library_path(scheme: str) -> tuple[Array, Array]:
    """The Brownian increments, and the library's logistic path that they drive."""
    states: dict[str, Any] = {
        "x": sw.Species("r - k*x", {"W": "sigma/(1 + x)"}, initial=_START),
        "B": sw.Variable(0, {"W": 1}),
    }
    run = sw.simulate(sw.Model("Logistic", states, _LOGISTIC), 1, dt=_STEP, method=scheme)
    return np.diff(run["B"][0]), run["x"][0]


def _iterate(increment: Callable[[float, float], float], x0: float, dB: Array) -> Array:
    path = [x0]
    with np.errstate(all="ignore"):
        for each in dB:
            path.append(path[-1] + increment(path[-1], each))
    return np.array(path)


def _first_difference(found: Array, library: Array, dB: Array, formula: str) -> str:
    step = np.argmax(~np.isclose(found, library, rtol=1e-6))
    if step == 0:
        return f"The path must start at x0 = {_START}, but yours starts at {found[0]:.6f}."
    return (
        f"Step {step} is the first that is wrong. From x = {library[step - 1]:.6f}, with dt = "
        f"{_STEP} and dB = {dB[step - 1]:.6f}, you get {found[step]:.6f} and the library "
        f"{library[step]:.6f}. Compare your line with {formula}, where x is the latest value."
    )


def _agreement(found: Array, library: Array) -> str:
    return (
        f"With the same {len(found) - 1} increments, your logistic path ends at {found[-1]:.6f}, "
        f"and the library's at {library[-1]:.6f}."
    )


def _strong_order(method: Method, paths: int = 500) -> float:
    """The slope of log(mean absolute error) against log(dt), for dx = x (r dt + σ dB)."""
    r, sigma, counts = 0.2, 0.5, np.array([16, 32, 64, 128, 256])
    fine = np.random.default_rng(0).normal(0, counts[-1] ** -0.5, (paths, counts[-1]))
    exact = np.exp(r - sigma**2 / 2 + sigma * fine.sum(axis=1))
    errors = []
    for count in counts:
        ends = [
            method(lambda x: r * x, lambda x: sigma * x, lambda x: sigma, 1.0, 1 / count, dB)[-1]
            for dB in fine.reshape(paths, count, -1).sum(axis=2)
        ]
        errors.append(np.abs(ends - exact).mean())
    return -np.polyfit(np.log(counts), np.log(errors), 1)[0]
