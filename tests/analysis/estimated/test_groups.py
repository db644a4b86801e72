"""Groups that vanish together: which they are, and their rates against exact exponents."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from sdewidgets import Compartment, Delay, Event, Model, Species, Variable
from sdewidgets.analysis import groups_of, invasion_estimates
from sdewidgets.analysis.groups.siphons import vanishing_with
from tests.analysis.examples import kinds

SEIR = sw.models.seir()


def compartments(drifts, parameters=None, start=1, **more):
    states = {name: Compartment(drift, initial=start) for name, drift in drifts.items()}
    return Model("Compartments", states, parameters, **{"t_end": 25, **more})


def assert_rate(rate, exact, slack=0.0):
    assert rate.has_sign, rate.reason
    assert rate.value == approx(exact, abs=4 * rate.stderr + slack)


@pytest.mark.parametrize(
    ("drifts", "expected"),
    [
        ({"x": "x*(1 - x - y)", "y": "y*(x - 1)"}, ["x", "y"]),
        ({"x": "0.1 + x*(1 - x - y)", "y": "y*(x - 1)"}, ["y"]),
        ({"S": "R - S*I", "I": "S*I - I", "R": "I - R"}, ["I"]),
        ({"S": "1 - S*I - S", "E": "S*I - E", "I": "E - I", "R": "I - R"}, ["EI"]),
        ({"H": "3*V*(1 - H) - H", "V": "H*(1 - V) - V"}, ["HV"]),
        ({"J": "2*A - J", "A": "J - A**2 - A*P", "P": "P*(A - 1)"}, ["JA", "P"]),
        ({"x": "x*(1 - x) - x/2", "y": "x/2 + y*(1 - y)"}, ["x", "y"]),
        ({"x": "1 - exp(-2*x) - x"}, ["x"]),
        ({"x": "x*(1 - x) - max(0, x - 0.5) - 0.1*(x > 0.7)"}, ["x"]),
        ({"x": "1 - x"}, []),
    ],
)
def test_the_groups_are_found_from_the_equations(drifts, expected):
    assert groups_of(compartments(drifts)) == tuple(map(tuple, expected))


CHOLERA = {"S": "S*(1-S) - .2*S*B + .3*I", "I": ".2*S*B - .5*I", "B": ".2*I - B"}
VECTORS = {
    "S": "(S + I)*(1 - S - I) - 0.5*S*V",
    "I": "0.5*S*V - 0.6*I",
    "U": "U + V - U*(U + V) - 0.4*U*I",
    "V": "0.4*U*I - V*(U + V)",
}
# The host S catches it from the reservoir host's infected J, and does not pass it on.
SPILLOVER = {
    "S": "(S + I)*(r - S - I) - S*J",
    "I": "S*J - 2*I",
    "H": "(H + J)*(1 - H - J) - 2*H*J",
    "J": "2*H*J - J",
}
TWO_HOSTS = SPILLOVER | {"H": "(H + J)*(1 - H - J) - 2*H*(J + I)", "J": "2*H*(J + I) - J"}


@pytest.mark.parametrize(
    ("drifts", "name", "siphon", "groups"),
    [
        (CHOLERA, "I", "IB", ["S", "IB"]),
        (CHOLERA | {"B": ".2*I + B*(1 - B)"}, "I", "IB", ["S", "IB"]),
        (CHOLERA | {"I": "0.2*(S*B + S*I*B) - I/2"}, "I", "IB", ["S", "IB"]),
        (
            CHOLERA | {"S": "S*(S - .9)*(1.1 - S) - S*B + I", "B": "I + B*(1 - B)"},
            "I",
            "IB",
            ["S", "IB"],
        ),
        ({"P": "J - P", "J": "P*B/(1 + B) - J", "B": "B*(P - 0.2 - B)"}, "J", "PJ", ["PJ", "B"]),
        (VECTORS, "I", "IV", ["S", "U", "IV"]),
        (SPILLOVER, "I", "IJ", ["S", "H", "J"]),
        (TWO_HOSTS, "I", "IJ", ["S", "H", "IJ"]),
        ({"F": "F*(1 - F - J) + A", "J": "2*A - J*F", "A": "J*F - A"}, "A", "JA", ["F", "JA"]),
        ({"J": "4*F*M/(F + M) - J", "F": "J/2 - F", "M": "J/2 - M"}, "J", "JFM", ["JFM"]),
        ({"H": "H*(1 - H)", "P": "H - H*exp(-P) + Q - P", "Q": "P - 2*Q"}, "P", "PQ", ["H", "PQ"]),
    ],
)
def test_the_group_leaves_the_others_alive_in_any_order(drifts, name, siphon, groups):
    for order in itertools.permutations(drifts):
        model = compartments({each: drifts[each] for each in order}, {"r": 1})
        assert set(vanishing_with(model, name)) == set(siphon)
        assert set(map(frozenset, groups_of(model))) == set(map(frozenset, groups))


@pytest.mark.parametrize(
    "vectors",
    [
        "2 - U - U*I/(S + I)",
        "(2*S + 2*I)/(S + I) - U - U*I/(S + I)",
        "2*S/(S + I) + 2*I/(S + I) - U - U*I/(S + I)",
        "(2*S + 2*I - U*S - 2*U*I)/(S + I)",
        "(2*S + 3*I)/(S + I) - U - U*I/(S + I)",
    ],
)
def test_an_inflow_that_is_zero_over_zero_without_the_host_does_not_stop(vectors):
    drifts = {
        "S": "(S + I)*(1 - S - I) - S*V/(S + I)",
        "I": "S*V/(S + I) - I",
        "U": vectors,
        "V": "(U*I - V*S - V*I)/(S + I)",
    }
    assert groups_of(compartments(drifts)) == (("S",), ("I", "V"))


def test_many_patches_need_no_search_through_their_combinations():
    drifts = {}
    for i in range(10):
        drifts[f"S{i}"] = f"S{i}*(1 - S{i} - B{i}) + I{i}"
        drifts[f"I{i}"] = f"S{i}*B{i} - 2*I{i} + I{(i + 1) % 10}"
        drifts[f"B{i}"] = f"I{i} + B{i}*(1 - B{i})"
    found = vanishing_with(compartments(drifts), "I0")
    assert found == tuple(name for name in drifts if name[0] != "S")


def test_a_dying_epidemic_is_not_given_the_rate_of_its_host():
    model = compartments(CHOLERA | {"I": "b*S*B - .5*I"}, {"b": 0.2}).with_initial(I=0.1, B=0.1)
    exact = np.linalg.eigvals([[-0.5, 0.2], [0.2, -1]]).max()
    rate = sw.invasion_rate(model, "I", paths=2)
    assert rate.group == ("I", "B") and exact == approx(-0.4298, abs=1e-4)
    assert_rate(rate, exact, slack=1e-6)
    table = sw.invasion_table(model, paths=2)
    assert table.end_states == [{"S"}] and table.rates("I")[-1].value == approx(exact)
    swept = sw.sweep(model, {"b": [0.2]}, species=["I", "B"], paths=2)
    assert list(swept.invasion_rate) == approx([exact] * 2)
    assert sw.critical_value(model, "b", "I", between=(1, 4), paths=2).value == approx(
        2.5, abs=1e-3
    )


def test_a_reservoir_lends_its_rate_only_to_a_host_that_persists():
    model = compartments(SPILLOVER | {"S": "(S + I)*(r - S - I - H) - S*J"}, {"r": 2})
    assert_rate(sw.invasion_rate(model, "I", paths=2), 1, slack=1e-6)
    rate = sw.invasion_rate(model.with_params(r=0.5), "I", paths=2)
    assert (rate.group, rate.outcome) == (("I",), "cannot recover")


def test_a_disease_of_two_hosts_can_persist_in_one():
    # Alone with the disease, H is 1/2 and J solves (H + J)(1 - H - J) = J.
    j = (math.sqrt(2) - 1) / 2
    table = sw.invasion_table(compartments(TWO_HOSTS, {"r": 1}), paths=2)
    rates = {rate.community: rate.value for rate in table.rates("S")}
    assert rates["H", "J"] == approx(np.linalg.eigvals([[1 - j, 1], [j, -2]]).max(), abs=1e-4)


def test_the_doubly_infected_invade_with_either_strain():
    drifts = {
        "S": "1 - S - S*(2*I + 3*J + 5*K)",
        "I": "2*S*(I + K) - I - 3*I*(J + K)",
        "J": "3*S*(J + K) - J - 2*J*(I + K)",
        "K": "3*I*(J + K) + 2*J*(I + K) - K",
    }
    rates = sw.invasion_table(compartments(drifts), paths=2).rates("I")
    # Each strain spreads as if the other were not there, among hosts that total 1.
    assert [rate.community for rate in rates] == [("S",), ("S", "J")]
    assert [rate.value for rate in rates] == approx([1, 1], abs=1e-5)


def test_sources_that_nothing_tells_apart_give_no_rate():
    model = compartments({"x": "x*(1 - x)", "y": "y*(1 - y)", "hybrid": "x*y - hybrid"})
    assert kinds(sw.invasion_rate(model, "hybrid")) == ["ambiguous_group"]


@pytest.mark.parametrize("drift", ["x*(b - d - x)", "b*x - d*x - x**2", "x*(-1 - x)", "x*(b - d)"])
def test_a_declining_population_is_a_group_however_it_is_written(drift):
    assert groups_of(compartments({"x": drift}, {"b": 1, "d": 2})) == (("x",),)


def test_a_population_that_a_slider_makes_decline_is_still_a_group():
    assert groups_of(compartments({"x": "r*x - x**2"}, {"r": -1})) == (("x",),)


def test_a_parameter_of_zero_parts_a_group():
    assert groups_of(sw.models.two_patches("joined")) == (("x1", "x2"),)
    assert groups_of(sw.models.two_patches("apart")) == (("x1",), ("x2",))


@pytest.mark.parametrize(
    "exposed",
    [
        None,
        Variable("beta*S*I - (mu + eps)*E", "s*E"),
        Species("beta*S*I/E - mu - eps", "s", initial=0.01),
    ],
)
def test_seir_has_one_rate_however_it_is_typed(exposed):
    model = SEIR
    if exposed:
        states = {"S": Species("L/S - beta*I - mu", "s"), "E": exposed}
        states["I"] = Species("eps*E/I - mu - gamma", "s", initial=0.01)
        model = Model("Divided through", states, SEIR.parameters)
    rate = sw.invasion_rate(model, "I")
    assert (rate.species, rate.group, rate.community) == ("I", ("E", "I"), ("S",))
    assert_rate(rate, 0.2518)  # from a separate second-order scheme, to within 0.0005
    assert sw.invasion_rate(model, "E").value == sw.invasion_rate(model, ["I", "E"]).value


@pytest.mark.parametrize(("births", "maturing"), [(2, 0.5), (0.1, 0.5), (2, 600)])
def test_juveniles_and_adults_grow_at_the_top_eigenvalue(births, maturing):
    drifts = {"J": "b*A - (g + 0.2)*J", "A": "g*J - 0.3*A - A^2"}
    rate = sw.invasion_rate(compartments(drifts, {"b": births, "g": maturing}), "A", paths=2)
    matrix = [[-maturing - 0.2, births], [maturing, -0.3]]
    assert_rate(rate, np.linalg.eigvals(matrix).max(), slack=1e-6)


def test_shared_noise_and_jumps_add_their_own_exponent():
    states = {
        "J": Compartment("2*A - 0.7*J", {"B": "0.6*J"}, jump="-J/2"),
        "A": Compartment("0.5*J - 0.3*A - A^2", {"B": "0.6*A"}, jump="-A/2", initial=1),
    }
    rate = sw.invasion_rate(Model("Storms", states, jumps=sw.Jumps(0.2)), "J")
    assert_rate(rate, 0.5198 - 0.18 + 0.2 * math.log(0.5))


def test_a_birth_pulse_has_the_exponent_of_its_yearly_matrix():
    pulse = Event({"J": "3*A*exp(-A)"}, every=1)
    model = compartments({"J": "-1.5*J", "A": "J - 0.4*A"}, events={"births": pulse}, t_end=50)
    between = [[math.exp(-1.5), 0], [(math.exp(-0.4) - math.exp(-1.5)) / 1.1, math.exp(-0.4)]]
    exact = math.log(np.linalg.eigvals(np.array([[1, 3], [0, 1]]) @ between).max())
    rate = sw.invasion_rate(model, "A", paths=2)
    assert_rate(rate, exact)
    assert rate.group == ("J", "A") and rate.stderr < 0.01


@pytest.mark.parametrize(("P", "exact"), [(8, 0.2034), (0.1, -0.0264)])
def test_blowflies_grow_at_the_root_of_their_characteristic_equation(P, exact):
    assert exact + 0.175 == approx(P * math.exp(-15 * exact), abs=1e-3)
    delays = {"past": Delay("N", 15)}
    model = compartments({"N": "P*past*exp(-past) - 0.175*N"}, {"P": P}, delays=delays)
    assert_rate(sw.invasion_rate(model, "N", paths=2), exact, slack=1e-4)


@pytest.mark.parametrize("P", [3, 0.2])
def test_births_through_a_kernel(P):
    # To first order, births are P times the integral of exp(s) N(t + s) over [-2, 0].
    delays = {"past": Delay("N", 2, kernel="exp(s)")}
    model = compartments({"N": "P*past/(1 + past) - 0.5*N"}, {"P": P}, delays=delays)
    rates = np.linspace(-0.9, 2, 290_001)
    gap = rates + 0.5 + P * np.expm1(-2 * (1 + rates)) / (1 + rates)
    assert_rate(sw.invasion_rate(model, "N", paths=2), rates[np.abs(gap).argmin()], slack=1e-5)


def test_a_kernel_under_noise_and_pulses_is_the_stage_that_it_stands_for():
    cull = {"cull": Event({"N": "-N/3"}, every=1)}
    states = {"N": Compartment("2*J - 0.5*N - N**2", "0.5*N", initial=1)}
    delays = {"J": Delay("N", 3, kernel="exp(3*s)")}
    delayed = sw.invasion_rate(Model("Kernel", states, delays=delays, events=cull), "N")
    staged = sw.invasion_rate(
        Model("Stage", states | {"J": Compartment("N - 3*J")}, events=cull), "N"
    )
    assert_rate(delayed, staged.value, slack=2 * staged.stderr)


@pytest.mark.parametrize("h", [0.3, 0.8])
def test_a_yearly_cull(h):
    cull = Event({"x": "-h*x"}, every=1)
    model = Model("Cull", {"x": Species("1 - x", 0.3)}, {"h": h}, events={"cull": cull})
    assert_rate(sw.invasion_rate(model, "x"), 0.955 + math.log(1 - h))


def test_drawn_shocks_come_at_a_rate_that_a_resident_sets():
    shock = Event({"y": "y*(exp(z) - 1)"}, rate="x", draws={"z": "normal(-0.2, 0.5)"})
    states = {"x": Species("2 - x"), "y": Species("1 - y")}
    model = Model("Shocks", states, events={"shock": shock}, t_end=25)
    assert_rate(sw.invasion_rate(model, "y"), 1 - 2 * 0.2)
    assert sw.invasion_rate(model, "y", muted=["jumps"]).value == approx(1)


@pytest.mark.parametrize("as_individuals", [False, True])
def test_a_closed_epidemic_keeps_its_total_when_the_infectious_are_taken_out(as_individuals):
    # With the 500 susceptible of the start alone, the rate would be -0.25.
    model = compartments({"S": "I - 1.5*S*I/1000", "I": "1.5*S*I/1000 - I"}, start=500)
    if as_individuals:
        events = {
            "infection": Event({"S": -1, "I": 1}, rate="1.5*S*I/1000"),
            "recovery": Event({"S": 1, "I": -1}, rate="I"),
        }
        model = compartments({"S": 0, "I": 0}, start=500, events=events)
    rate = sw.invasion_rate(model, "I", paths=2)
    assert rate.value == approx(0.5)
    assert ("mean_growth" in kinds(rate)) == as_individuals


@pytest.mark.parametrize("N", ["1e6", "S + I + R"])
def test_a_rate_does_not_wait_a_lifetime_for_the_susceptible_to_fill_up(N):
    drifts = {"S": "0.02*(N - S) - 100*S*I/N", "I": "100*S*I/N - 73.02*I", "R": "73*I - 0.02*R"}
    model = compartments(drifts, definitions={"N": N}, t_end=5, dt=0.001)
    model = model.with_initial(S=6e4, I=100, R=939_900)
    assert groups_of(model) == (("I",),)
    rate = sw.invasion_rate(model, "I", paths=2)
    assert (rate.value, rate.community) == (approx(26.98), ("S",))


def test_two_sexes_get_no_sign_until_they_are_named_together():
    # Among plenty of males, rare females would grow at 0.5.
    model = compartments({"F": "1.5*F*M/(F + M) - F - F**2", "M": "1.5*F*M/(F + M) - M"})
    alone = sw.invasion_rate(model, "F", paths=2)
    assert alone.outcome == "not settled" and kinds(alone) == ["ratio_decides_sign"]
    assert_rate(sw.invasion_rate(model, ["F", "M"], paths=2), -0.25)
    table = sw.invasion_table(model, paths=2)
    assert table.coexistence == "undecided" and "ratio_dependence" in kinds(table)


def test_a_release_on_one_date_is_no_inflow():
    model = SEIR.with_initial(I=0).replace(events={"import": Event({"I": 0.01}, at=[30])})
    assert sw.invasion_rate(model, "I").value == sw.invasion_rate(SEIR, "I").value


def test_a_rate_says_which_side_of_the_end_of_a_series_it_belongs_to():
    rain = sw.Series(np.arange(101), [*[0, 2] * 50, 0])
    model = Model("Rain", {"x": Species("rain - 0.5 - x", 0.1)}, inputs={"rain": rain})
    after = sw.invasion_rate(model, "x")
    assert_rate(after, -0.505)
    assert "after t = 100" in after.reason
    assert_rate(sw.invasion_rate(model, "x", t_end=100), 0.495)
    assert "t_end=100" in sw.invasion_rate(model, "x", t_end=150).reason


def test_a_weekly_season_written_with_a_remainder_settles():
    model = Model("Weeks", {"x": Species("1 - 2*(t % 7 < 2) - x")})
    assert_rate(sw.invasion_rate(model, "x", paths=2), 3 / 7)


def test_residents_choose_the_community():
    model = sw.models.rock_paper_scissors().replace(t_end=50)
    for residents, exact in (([], 0.955), (["y"], -0.573), (["z"], 0.2865)):
        rate = sw.invasion_rate(model, "x", residents=residents)
        assert_rate(rate, exact)
        assert rate.community == tuple(residents)
    rate = sw.invasion_rate(model, "x")
    assert rate.community == ("z",) and "residents_lost" in kinds(rate)


def test_paths_that_end_in_different_communities_give_no_sign():
    states = {"x": Species("1 - x - 2*y", 0.3), "y": Species("1 - y - 2*x", 0.3)}
    model = Model("Founders", states | {"z": Species("x - 0.3 - z")}, t_end=50)
    rate = sw.invasion_rate(model, "z")
    assert rate.outcome == "not settled" and "residents=" in rate.reason
    assert_rate(sw.invasion_rate(model, "z", residents=["y"]), -0.3, slack=1e-6)


def test_a_resident_that_starts_empty_is_present_only_if_it_is_named():
    model = compartments({"x": "x*(1 - x)", "y": "y*(x - 0.3 - y)"}, start=0)
    assert sw.invasion_rate(model, "y", paths=2).community == ()
    assert sw.invasion_rate(model, "y", paths=2).value == approx(-0.3)
    assert sw.invasion_rate(model, "y", residents="x", paths=2).value == approx(0.7)


def test_a_long_formula_that_definitions_kept_short():
    definitions = {"a": " + ".join(["0.123456789*sin(y)"] * 40), "b": "a/(1 + a) - a/(2 + a)"}
    model = compartments({"x": "x*b", "y": "1 - y"}, definitions=definitions)
    a = 40 * 0.123456789 * math.sin(1)
    assert sw.invasion_rate(model, "x", paths=2).value == approx(a / (1 + a) - a / (2 + a))


@pytest.mark.parametrize(
    ("model", "species", "cause"),
    [
        (SEIR, "S", "inflow"),
        (SEIR, ["I"], "group_not_closed"),
        (compartments({"x": "sqrt(x) - x"}), "x", "singular_term"),
    ],
)
def test_where_there_is_no_rate_the_reason_says_why(model, species, cause):
    (rate,) = invasion_estimates(model, species)
    assert math.isnan(rate.value) and rate.outcome == "not settled" and kinds(rate) == [cause]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"species": []}, "empty"),
        ({"species": 3}, "a name or a list"),
        ({"species": ["E", "J"]}, "'J'"),
        ({"residents": ["E"]}, "cannot be resident"),
        ({"residents": ["Q"]}, "'Q'"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sw.invasion_rate(SEIR, **{"species": "I", **arguments})


def test_a_critical_value_of_a_group_is_where_r0_is_one():
    found = sw.critical_value(SEIR.with_params(s=0), "beta", "I", t_end=100, paths=2)
    assert found.value == approx(0.7, abs=1e-4) and found.proved[0].value == approx(0.7)


def test_a_critical_start_is_the_threshold_of_kermack_and_mckendrick():
    model = compartments({"S": "-0.5*S*I", "I": "0.5*S*I - I", "R": "I"})
    assert sw.critical_value(model, "S", "I", paths=2).value == approx(2, abs=1e-4)


@pytest.mark.parametrize(("r", "sd"), [(5, 0.5), (6, 0.5), (4.299, 0), (4.122, 0)])
@pytest.mark.parametrize("piece", [Compartment, Species])
def test_a_chaotic_yearly_map_keeps_its_resident(piece, r, sd):
    # Alone, x averages r, since its logarithm has no trend.
    changes = {"x": "x*exp(r - x - .5*y + z) - x", "y": "y*exp(2 - y - .8*x + w) - y"}
    year = Event(changes, every=1, draws=dict.fromkeys("zw", "normal(0, sd)"))
    states = {name: piece(0, initial=1) for name in "xy"}
    model = Model("Ricker", states, {"r": r, "sd": sd}, events={"year": year})
    rate = sw.invasion_rate(model, "y")
    assert rate.community == ("x",)
    assert_rate(rate, 2 - 0.8 * r)
