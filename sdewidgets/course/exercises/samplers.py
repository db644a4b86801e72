"""Checks of the methods that draw random numbers, by the distribution of many results.

Each returns a comparison with the library, or raises `MistakeError`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sdewidgets as sw

from .results import MistakeError, numbers

Method = Callable[..., Any]

_SAMPLES = 4000
_TOLERANCE = 5  # standard errors
_MOST_EVENTS = 10_000  # in one path, which needs about ten


def brownian_path(method: Method) -> str:
    t_end, steps, rng = 2.0, 8, np.random.default_rng(0)
    what, dt = "B(0) = 0, and then the value after each step", t_end / steps
    paths = np.array([numbers(method(t_end, steps, rng), steps + 1, what) for _ in range(_SAMPLES)])
    _require_random(paths[:, -1])
    if paths[:, 0].any():
        raise MistakeError("start", "A Brownian path starts at B(0) = 0.")
    increments = np.diff(paths)
    if not _has_mean(increments, 0):
        raise MistakeError(
            "mean",
            f"The increments have mean {increments.mean():.2f}, not 0. The first argument of "
            "rng.normal is the mean, and the second is the standard deviation.",
        )
    if not _has_mean(increments[:, :-1] * increments[:, 1:], 0):
        raise MistakeError(
            "dependent",
            "Successive increments are correlated. Draw independent increments, and add them up: "
            "each value is the previous one plus a new increment.",
        )
    if _has_mean(increments**2, dt**2):
        raise MistakeError(
            "scale",
            "The increments have standard deviation dt. It is their variance that must be dt, so "
            "give rng.normal the square root of dt.",
        )
    if not _has_mean(increments**2, dt):
        raise MistakeError(
            "variance",
            f"With dt = {dt} the increments have variance {increments.var():.3f}, not dt. Give "
            "rng.normal the standard deviation np.sqrt(dt), and add its result unchanged.",
        )
    if not _has_mean(increments**4, 3 * dt**2):
        raise MistakeError(
            "not_normal", "The increments have the right variance, but are not normal."
        )
    model = sw.Model("Brownian motion", {"B": sw.Variable(0, 1)})
    library = sw.simulate(model, t_end, dt=dt, paths=_SAMPLES)["B"][:, -1]
    return (
        f"Over {_SAMPLES:,} paths, your B({t_end:g}) has variance {paths[:, -1].var():.2f}, and "
        f"the library's {library.var():.2f}. The exact value is {t_end:g}."
    )


def holding_times(method: Method) -> str:
    rates = np.array([0.4, 2.0])
    generator = np.array([[-rates[0], rates[0]], [rates[1], -rates[1]]])
    result = method(generator.copy(), 2 * _SAMPLES, np.random.default_rng(0))
    times = numbers(result, 2 * _SAMPLES, "one for each stay").reshape(-1, 2).T
    _require_random(times[0])
    if (np.diff(times.T.ravel()) > 0).all():
        raise MistakeError("cumulative", "These are the times of the switches. Return the gaps.")
    wrong = {
        "rate_for_mean": (rates, "rng.exponential takes the mean, which is 1 divided by the rate."),
        "no_switch": (
            1 / rates[[0, 0]],
            "Every stay has the rate of regime 0. Take the rate from the row of the present "
            "regime, and change the regime after each stay.",
        ),
        "wrong_row": (
            1 / rates[::-1],
            "The two regimes' rates are exchanged. Start in regime 0, which is left at rate −Q[0, "
            "0].",
        ),
    }
    for kind, (means, message) in wrong.items():
        if all(map(_has_mean, times, means)):
            raise MistakeError(kind, message)
    found = f"{times[0].mean():.2f} and {times[1].mean():.2f}"
    if not all(map(_has_mean, times, 1 / rates)):
        raise MistakeError(
            "other",
            f"With leaving rates 0.4 and 2 the mean stays must be 2.5 and 0.5, not {found}. The "
            "regimes must alternate 0, 1, 0, 1, and regime i is left at the rate −Q[i, i].",
        )
    if not _has_mean(times * rates[:, None] > 1, np.exp(-1)):
        raise MistakeError(
            "not_exponential", "The means are right, but the times are not exponential."
        )
    model = sw.Model("A chain", {"x": sw.Variable(0)}, switching=generator)
    events = sw.simulate(model, _SAMPLES * (1 / rates).sum(), dt=1).events()
    stays, regimes = np.diff(events.switch_times), events.regimes[:-1]
    return (
        f"Your mean holding times are {found}, and the library's {stays[regimes == 0].mean():.2f} "
        f"and {stays[regimes == 1].mean():.2f}. The exact values, 1/q, are 2.5 and 0.5."
    )


def gillespie(method: Method) -> str:
    def final_sizes(b: float, d: float, n0: int, t_end: float) -> np.ndarray:
        rng, calls = np.random.default_rng(0), 0

        def birth(n: float) -> float:
            nonlocal calls
            calls += 1
            if calls > _MOST_EVENTS:
                raise MistakeError(
                    "endless",
                    "The loop does not end. Advance the time at each event, by an exponential "
                    "waiting time whose mean is 1 divided by the total rate.",
                )
            return b * n

        sizes = []
        for _ in range(_SAMPLES):
            calls = 0
            sizes.append(numbers(method(birth, lambda n: d * n, n0, t_end, rng)))
        return np.array(sizes)

    b, d, n0, t_end = 0.9, 0.6, 2, 2.0
    _check_first_event(final_sizes(b, d, 4, 0.02) - 4, 4 * b * 0.02, 4 * d * 0.02)
    sizes, growth = final_sizes(b, d, n0, t_end), np.exp((b - d) * t_end)
    if (sizes < 0).any():
        raise MistakeError("not_a_count", "n must stop at zero.")
    if _has_mean(sizes, n0 / growth):
        raise MistakeError(
            "exchanged", "Births and deaths are exchanged. A birth has probability birth(n)/total."
        )
    # The linear birth-death process: Kendall (1948).
    mean, extinct = n0 * growth, (d * (growth - 1) / (b * growth - d)) ** n0
    if not (_has_mean(sizes, mean) and _has_mean(sizes == 0, extinct)):
        raise MistakeError(
            "other",
            f"With rates {b}n and {d}n, from n = {n0} to time {t_end:g}, the mean must be "
            f"{mean:.2f} and {extinct:.0%} of paths extinct. Yours are {sizes.mean():.2f} and "
            f"{(sizes == 0).mean():.0%}. After each event, compute both rates again. The mean "
            "waiting time is 1/total, and a birth has probability birth(n)/total.",
        )
    events = {"birth": sw.Event({"n": 1}, rate="b*n"), "death": sw.Event({"n": -1}, rate="d*n")}
    states = {"n": sw.Compartment(0, initial=n0)}
    model = sw.Model("Births and deaths", states, {"b": b, "d": d}, events=events)
    library = sw.simulate(model, t_end, paths=_SAMPLES, saves=2)["n"][:, -1]
    return (
        f"In {_SAMPLES:,} paths of a linear birth–death process, your mean size is "
        f"{sizes.mean():.2f} and {(sizes == 0).mean():.0%} are extinct. The library gives "
        f"{library.mean():.2f} and {(library == 0).mean():.0%}. The exact values are {mean:.2f} "
        f"and {extinct:.0%}."
    )


def _check_first_event(changes: np.ndarray, births: float, deaths: float) -> None:
    """Check each of Gillespie's two draws, over a time so short that few paths have two events.

    `births` and `deaths` are the rates, multiplied by that time.
    """
    events, expected = changes[changes != 0], 1 - np.exp(-births - deaths)
    if events.size > changes.size / 2:
        raise MistakeError(
            "overshoot",
            "An event happens even when it falls after t_end. Test the time before you change n.",
        )
    if events.size and np.median(abs(events)) != 1:
        raise MistakeError("not_a_count", "An event must change n by +1 or by −1.")
    if events.size > 50 and np.ptp(np.sign(events)) == 0:
        raise MistakeError(
            "one_kind",
            f"Every event is a {'birth' if events[0] > 0 else 'death'}. With total = birth(n) + "
            "death(n), add 1 with probability birth(n)/total, and otherwise subtract 1.",
        )
    if not _has_mean(changes != 0, expected):
        raise MistakeError(
            "waiting_time",
            f"The waiting time is wrong. In a short test, {expected:.0%} of the paths must have an "
            f"event, but {events.size / changes.size:.0%} of yours do. Draw it at random, from the "
            "exponential distribution with mean 1/total, where total = birth(n) + death(n).",
        )


def _has_mean(sample: ArrayLike, mean: float) -> bool:
    values = np.ravel(sample)
    return abs(values.mean() - mean) <= _TOLERANCE * values.std() / np.sqrt(values.size)


def _require_random(sample: np.ndarray) -> None:
    if np.ptp(sample) == 0:
        raise MistakeError(
            "not_random",
            "Every result is the same. It must depend on random numbers from the argument rng. "
            "Do not make a generator of your own.",
        )
