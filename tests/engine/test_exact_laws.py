"""The integrator against distributions and solutions that are known exactly."""

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import sdewidgets as sw
from tests.engine.sampling import assert_mean, assert_moments

METHODS = ["log-euler", "euler", "milstein"]
GBM = sw.Model("GBM", {"x": sw.Species("r", noise="sigma")}, {"r": 0.3, "sigma": 0.8})
LOGISTIC = sw.Model(
    "Logistic", {"x": sw.Species("r - k*x", noise="sigma")}, {"r": 1, "k": 0.5, "sigma": 0.5}
)
OU = sw.Model("OU", {"g": sw.OU("m", "b", "s", initial=3)}, {"m": 1, "b": 2, "s": 0.6})


def test_geometric_brownian_motion_is_lognormal():
    logs = sw.simulate(GBM, 2, dt=0.25, paths=40_000, saves=2).log("x")[:, -1]
    law = stats.norm((0.3 - 0.32) * 2, 0.8 * np.sqrt(2))
    assert stats.kstest(logs, law.cdf).pvalue > 1e-3
    assert_mean(np.exp(logs), np.exp(0.6))


@pytest.mark.parametrize("method", METHODS)
def test_logistic_settles_on_its_gamma_law(method):
    run = sw.simulate(LOGISTIC, 30, dt=0.002, paths=2000, saves=4, method=method)
    law = stats.gamma(2 / 0.25 - 1, scale=0.25 / (2 * 0.5))
    assert stats.kstest(run["x"][:, -1], law.cdf).pvalue > 1e-3
    assert_mean(run.time_average("x", after=10), law.mean())


@pytest.mark.parametrize("method", METHODS)
def test_no_noise_gives_the_ode_to_first_order(method):
    def error(dt):
        run = sw.simulate(LOGISTIC.with_params(sigma=0), 5, dt=dt, method=method, saves=11)
        return np.abs(run["x"][0] - 2 / (1 + np.exp(-run.t))).max()

    assert error(0.001) < 2e-4
    assert error(0.01) / error(0.001) == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("dt", [0.05, 1.0, 10.0])
def test_ou_is_exact_at_any_step(dt):
    run = sw.simulate(OU, 10, dt=dt, paths=20_000, saves=11)
    for t, column in zip(run.t[1:], run["g"].T[1:], strict=True):
        assert_moments(column, 1 + 2 * np.exp(-2 * t), 0.36 / 4 * (1 - np.exp(-4 * t)))


def test_ou_stays_exact_when_events_cut_its_steps():
    model = OU.with_generator([[-3, 3], [3, -3]])
    end = sw.simulate(model, 1, dt=1, paths=40_000)["g"][:, -1]
    assert_moments(end, 1 + 2 * np.exp(-2), 0.09 * (1 - np.exp(-4)))


def test_ou_without_reversion_is_brownian_motion():
    assert_moments(sw.simulate(OU.with_params(b=0), 4, dt=1, paths=20_000)["g"][:, -1], 3, 1.44)


@pytest.mark.filterwarnings("ignore:dt =")
@pytest.mark.parametrize(("method", "order"), [("euler", 0.5), ("milstein", 1.0)])
def test_strong_order(method, order):
    steps = 2.0 ** -np.arange(5, 11)
    errors = []
    for dt in steps:
        # Log-Euler is exact for this model, and one seed gives every scheme the same noise.
        exact, rough = (
            sw.simulate(GBM, 1, dt=dt, paths=4000, saves=2, method=m) for m in ("log-euler", method)
        )
        errors.append(np.abs(exact["x"][:, -1] - rough["x"][:, -1]).mean())
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.04)


def test_milstein_is_first_order_with_shared_noise_across_states():
    # With w = B and c = C, the solution is u = w²/2 - t/2 + w c, which Milstein follows exactly.
    states = {
        "w": sw.Variable(0, noise={"B": 1}),
        "c": sw.Variable(0, noise={"C": 1}),
        "u": sw.Variable(0, noise={"B": "w + c", "C": "w"}),
    }
    run = sw.simulate(sw.Model("Itô integrals", states), 1, dt=0.1, paths=9, method="milstein")
    exact = run["w"] ** 2 / 2 - run.t / 2 + run["w"] * run["c"]
    np.testing.assert_allclose(run["u"], exact, atol=1e-13)


@pytest.mark.parametrize("method", ["euler", "milstein"])
def test_a_feller_diffusion_dies_out_as_often_as_it_should(method):
    model = sw.Model("Feller", {"u": sw.Variable(0, "sqrt(max(u, 0))", initial=1)})
    run = sw.simulate(model, 2, dt=0.0005, paths=2000, saves=2, method=method)
    assert not run.failures
    assert_mean(run["u"][:, -1] <= 0, np.exp(-1))


def test_time_dependent_coefficients():
    model = sw.Model("Seasons", {"x": sw.Species("cos(2*pi*t)")})
    run = sw.simulate(model, 3, dt=1e-4)
    np.testing.assert_allclose(
        run.log("x")[0], np.sin(2 * np.pi * run.t) / (2 * np.pi), atol=1.1e-4
    )


COUNTER = sw.Model(
    "Counter",
    {"n": sw.Variable(0, jump=1), "occupancy": sw.Variable("inside")},
    {"nu": 3, "inside": 1},
    jumps=sw.Jumps("nu"),
)
Q = np.array([[-2.0, 1.5, 0.5], [1, -3, 2], [4, 0, -4]])
CHAIN = COUNTER.with_generator(Q).with_params(nu=[1, 0, 6], inside=[1, 0, 0])


@pytest.mark.parametrize("dt", [0.01, 5 / 3])
def test_jump_counts_are_poisson_even_at_five_a_step(dt):
    counts = sw.simulate(COUNTER, 5, dt=dt, paths=20_000, saves=2)["n"][:, -1]
    assert_moments(counts, 15, 15)
    for k in (8, 15, 22):
        assert_mean(counts == k, stats.poisson.pmf(k, 15))


@pytest.mark.parametrize("dt", [0.01, 1.25])
def test_occupancy_follows_the_matrix_exponential(dt):
    run = sw.simulate(CHAIN, 2.5, dt=dt, paths=20_000, saves=3)
    shares = integrate.quad_vec(lambda t: linalg.expm(Q * t)[0], 0, 2.5)[0]
    for regime in range(3):
        assert_mean(run.regime[:, 1] == regime, linalg.expm(Q * 1.25)[0, regime])
    assert_mean(run["occupancy"][:, -1], shares[0])
    assert_mean(run["n"][:, -1], shares @ [1, 0, 6])


def test_holding_times_are_exponential_and_destinations_follow_the_rates():
    events = sw.simulate(CHAIN, 10_000, dt=10, saves=2).events()
    holding, before, after = np.diff(events.switch_times), events.regimes[:-1], events.regimes[1:]
    for regime in range(3):
        law = stats.expon(scale=-1 / Q[regime, regime])
        assert stats.kstest(holding[before == regime], law.cdf).pvalue > 1e-3
    assert_mean(after[before == 0] == 1, 0.75)
    assert not np.any(after[before == 2] == 1)
    assert stats.kstest(events.marks, "uniform").pvalue > 1e-3


def test_events_are_exact_and_do_not_depend_on_dt():
    fine, coarse = (sw.simulate(CHAIN, 20, dt=dt, paths=11) for dt in (0.001, 2))
    for name in CHAIN.states:
        np.testing.assert_allclose(fine[name][:, ::50], coarse[name], atol=1e-9)
    events = fine.events(10)
    spells = np.diff([*events.switch_times, 20])
    assert coarse["occupancy"][10, -1] == pytest.approx(spells[events.regimes == 0].sum())
    assert coarse["n"][10, -1] == len(events.jump_times)
    current = events.regimes[np.searchsorted(events.switch_times, fine.t, side="right") - 1]
    np.testing.assert_array_equal(fine.regime[10], current)


def test_switching_noise_has_the_right_variance_at_five_switches_a_step():
    model = GBM.with_generator([[-5, 5], [5, -5]]).with_params(r=[0.5, 0], sigma=[1, 0])
    logs = sw.simulate(model, 2, dt=1, paths=40_000).log("x")[:, -1]
    assert_moments(logs, 0, 1 + (1 - np.exp(-20)) / 20)


def test_a_schedule_replaces_the_chain_at_its_exact_times():
    model = GBM.with_generator([[-9, 9], [9, -9]]).with_params(r=[1, -2], sigma=0)
    run = sw.simulate(model, 1, dt=0.1, paths=3, schedule=[(0, "B"), (0.3, "A"), (0.75, 1)])
    np.testing.assert_allclose(run.log("x")[:, -1], -2 * 0.3 + 0.45 - 2 * 0.25)
    assert run.regime[2].tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("jump", ["-0.4", "mark**2 - 0.6", "sin(3*mark*x/(1 + x))/3"])
def test_compensated_jumps_leave_the_mean_constant(method, jump):
    model = sw.Model("Jumps", {"x": sw.Species(0, jump=jump)}, jumps=sw.Jumps(2, compensated=True))
    end = sw.simulate(model, 1, dt=0.002, paths=4000, method=method, saves=2)["x"][:, -1]
    assert end.std() > 0.2
    assert_mean(end, 1)


def test_uncompensated_jumps_share_one_clock_and_one_mark():
    states = {"x": sw.Species(0, jump="-mark/2"), "v": sw.Variable(0, jump="log(1 - mark/2)")}
    run = sw.simulate(sw.Model("Jumps", states, jumps=sw.Jumps(2)), 1, paths=20_000, saves=2)
    assert_mean(run["x"][:, -1], np.exp(-0.5))
    np.testing.assert_allclose(run.log("x"), run["v"], atol=1e-13)


def test_shared_noise_is_shared_and_own_noise_is_not():
    states = {name: sw.Species("1 - " + name, noise={"B": 0.5}) for name in "xy"}
    states["own"] = sw.Variable(0, noise=1)
    states["mixed"] = sw.Variable(0, noise={"B": 0.6, "C": 0.8})
    states["b"] = sw.Variable(0, noise={"B": 1})
    run = sw.simulate(sw.Model("Shared", states), 1, paths=20_000, saves=2)
    np.testing.assert_array_equal(run["x"], run["y"])
    assert_mean(run["mixed"][:, -1] * run["b"][:, -1], 0.6)
    assert_mean(run["own"][:, -1] * run["b"][:, -1], 0)


def delayed(history=1, kernel=None, lag=1):
    """u' = -past, and `seen` integrates the past itself."""
    return sw.Model(
        "Delay",
        {"u": sw.Variable("rate - a*past", initial=history), "seen": sw.Variable("past")},
        {"lag": lag, "a": 1, "rate": 0},
        delays={"past": sw.Delay("u", "lag", kernel)},
    )


@pytest.mark.parametrize("lag", [1, 0.73456])
def test_delay_equation_by_the_method_of_steps(lag):
    run = sw.simulate(delayed(lag=lag), 3 * lag, dt=1e-4)
    t = run.t
    exact = 1 - t + (t - lag).clip(0) ** 2 / 2 - (t - 2 * lag).clip(0) ** 3 / 6
    np.testing.assert_allclose(run["u"][0], exact, atol=1e-4)


@pytest.mark.parametrize("lag", [0, 0.004, 0.237, 0.25, 7])
def test_a_lag_is_interpolated_and_the_history_is_used(lag):
    # u = t throughout, so each step must see exactly t - lag.
    run = sw.simulate(delayed("t", lag=lag).with_params(a=0, rate=1), 1, dt=0.01)
    np.testing.assert_allclose(np.diff(run["seen"][0]) / 0.01, run.t[:-1] - lag, atol=1e-12)


@pytest.mark.parametrize(
    ("kernel", "weight"),
    [(1, np.ones_like), ("exp(2*s)", lambda s: np.exp(2 * s)), ("s**2", np.square)],
)
@pytest.mark.parametrize("lag", [0.5, np.log(2)])
def test_a_distributed_delay_is_the_integral(kernel, weight, lag):
    run = sw.simulate(delayed("t", kernel, lag).with_params(a=0, rate=1), 2, dt=0.01)
    exact = [
        integrate.fixed_quad(lambda s, t=t: weight(s) * (t + s), -lag, 0, n=12)[0] for t in run.t
    ]
    np.testing.assert_allclose(np.diff(run["seen"][0]) / 0.01, exact[:-1], atol=1e-11)


def test_a_lag_may_differ_between_regimes():
    model = delayed("t").with_generator(Q).with_params(a=0, rate=1, lag=[0.2, 0.55, 0.2])
    run = sw.simulate(model, 4, dt=0.01, paths=5)
    expected = run.t - np.array([0.2, 0.55, 0.2])[run.regime]
    np.testing.assert_allclose(np.diff(run["seen"]) / 0.01, expected[:, :-1], atol=1e-11)


@pytest.mark.parametrize("method", METHODS)
def test_everything_combines(method):
    model = sw.Model(
        "All at once",
        {
            "x": sw.Species("g + season - k*past", {"B": "sigma"}, "-mark/4", "exp(t)"),
            "g": sw.OU("r", 1, 0.2),
        },
        {"r": [1.2, 0.3], "k": 0.5, "sigma": [0.1, 0.4]},
        switching=[[-1, 1], [2, -2]],
        jumps=sw.Jumps(1, compensated=True),
        delays={"past": sw.Delay("x", 0.5, kernel=2)},
        definitions={"season": "sin(2*pi*t)/2"},
    )
    run = sw.simulate(model, 220, dt=0.005, paths=64, method=method)
    # In the long run log x neither rises nor falls, which fixes the mean of x.
    jumps = integrate.quad(lambda mark: np.log(1 - mark / 4) + mark / 4, 0, 1)[0]
    assert_mean(run.time_average("x", after=20), (0.9 - 0.03 + jumps) / 0.5)
