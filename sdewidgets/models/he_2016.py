"""He, Xiong, Hong and Yin (2016): one predator and two prey that help each other.

The equations are the paper's (1.3) and the values are those of its Examples 6.1 and 6.2.
"""

from sdewidgets.model import Bound, Criterion, Hypothesis, Model, Parameter, Scenario, Species

# One Brownian motion, B, drives all three species.
STATES = {
    "x": Species(
        "a1 + b1*y/(k1 + y) - c1*x - e1*x*z/(x**2 + f1*z**2)",
        noise={"B": "sigma1"},
        initial=1.5,
        label="first prey",
    ),
    "y": Species(
        "a2 + b2*x/(k2 + x) - c2*y - e2*y*z/(y**2 + f2*z**2)",
        noise={"B": "sigma2"},
        initial=1.3,
        label="second prey",
    ),
    "z": Species(
        "-a3 + e3*x**2/(x**2 + f1*z**2) + e4*y**2/(y**2 + f2*z**2) - c3*z",
        noise={"B": "sigma3"},
        initial=1,
        label="predator",
    ),
}

# Example 6.1
PARAMETERS = {
    "a1": Parameter([3.5, 2], range=(0, 5), label="growth rate of x"),
    "b1": Parameter([0.1, 1], range=(0, 3), label="largest benefit to x from y"),
    "k1": Parameter([3, 2], range=(0.1, 6), label="half-saturation of benefit to x"),
    "c1": Parameter([3, 1], range=(0.1, 6), label="density dependence of x"),
    "e1": Parameter([1, 2], range=(0, 5), label="attack rate on x"),
    "f1": Parameter([4, 9], range=(1, 400), label="predator interference for x"),
    "sigma1": Parameter([0.5, 3], range=(0, 4), label="noise on x"),
    "a2": Parameter([4, 1.5], range=(0, 5), label="growth rate of y"),
    "b2": Parameter([0.2, 2], range=(0, 3), label="largest benefit to y from x"),
    "k2": Parameter([2, 3], range=(0.1, 6), label="half-saturation of benefit to y"),
    "c2": Parameter([5, 1.5], range=(0.1, 6), label="density dependence of y"),
    "e2": Parameter([2, 1], range=(0, 5), label="attack rate on y"),
    "f2": Parameter([6, 16], range=(1, 100), label="predator interference for y"),
    "sigma2": Parameter([0.5, 3], range=(0, 4), label="noise on y"),
    "a3": Parameter([0.25, 0.125], range=(0, 8), label="death rate of z"),
    "e3": Parameter([3, 1], range=(0, 5), label="conversion rate from x"),
    "e4": Parameter([4, 2], range=(0, 5), label="conversion rate from y"),
    "c3": Parameter([1, 1], range=(0.1, 6), label="density dependence of z"),
    "sigma3": Parameter([0.5, 0.2], range=(0, 4), label="noise on z"),
}

EXAMPLE_6_2 = {
    "a1": [0.25, 0.3, 0.8],
    "b1": [0.25, 0.05, 0.01],
    "k1": [3, 3, 3],
    "c1": [0.5, 0.5, 0.9],
    "e1": [0.1, 0.1, 0.6],
    "f1": [400, 8, 16],
    "sigma1": [1.1, 0.95, 0.2],
    "a2": [0.3, 0.2, 0.7],
    "b2": [0.05, 0.1, 0.01],
    "k2": [2, 2, 3],
    "c2": [0.6, 0.2, 0.5],
    "e2": [0.2, 0.1, 0.8],
    "f2": [25, 15, 64],
    "sigma2": [0.9, 0.9, 0.2],
    "a3": [0.12, 0.1, 0.1],
    "e3": [0.2, 0.08, 0.8],
    "e4": [0.6, 0.07, 0.7],
    "c3": [0.7, 0.3, 0.5],
    "sigma3": [0.2, 0.5, 0.2],
}

CRITERIA = {
    "X": Criterion(
        "mean(a1 + b1 - sigma1**2/2)",
        "An upper bound on the invasion rate of x: the largest benefit from y, and no predation.",
        "Theorem 4.1",
    ),
    "Y": Criterion(
        "mean(a2 + b2 - sigma2**2/2)",
        "An upper bound on the invasion rate of y: the largest benefit from x, and no predation.",
        "Theorem 4.1",
    ),
    "Z": Criterion(
        "mean(e3 + e4 - a3 - sigma3**2/2)",
        "An upper bound on the invasion rate of z: unlimited prey.",
        "Theorem 4.1",
    ),
    "Xlow": Criterion(
        "mean(a1 - e1/(2*sqrt(f1)) - sigma1**2/2)",
        "A lower bound on the invasion rate of x: no mutualism, and the highest predation risk.",
        "Theorem 5.1",
    ),
    "Ylow": Criterion(
        "mean(a2 - e2/(2*sqrt(f2)) - sigma2**2/2)",
        "A lower bound on the invasion rate of y: no mutualism, and the highest predation risk.",
        "Theorem 5.1",
    ),
    "q": Criterion(
        "mean(min(2*a1 - e1/sqrt(lowest(f1)), 2*a2 - e2/sqrt(lowest(f2)), e3 + e4 - 2*a3)"
        " - max(3*sigma1**2 + 3*sigma2**2, 3*sigma1**2 + 3*sigma3**2 + e3 + e4,"
        " 3*sigma2**2 + 3*sigma3**2 + e3 + e4)/2"
        " - max(sigma1**2, sigma2**2, sigma3**2))",
        "If positive, the system is stochastically permanent. This is far from necessary.",
        "Assumption A3, Lemma 3.4 and Theorem 3.2",
    ),
}

HYPOTHESES = [
    Hypothesis("c1 > 0 and c2 > 0 and c3 > 0", "Assumption A1: density limits every species."),
    Hypothesis("k1 >= 0 and k2 >= 0 and f1 > 0 and f2 > 0", "Mutualism and predation saturate."),
    # The verdicts on z rest on those on its prey.
    Hypothesis("b1 >= 0 and e1 >= 0", "y never harms x, and z never helps it.", species=["x", "z"]),
    Hypothesis("b2 >= 0 and e2 >= 0", "x never harms y, and z never helps it.", species=["y", "z"]),
    Hypothesis(
        "a3 >= 0 and e3 >= 0 and e4 >= 0",
        "The predator gains from its prey and cannot grow without them.",
        species=["z"],
    ),
]

BOUNDS = {
    "x": [
        Bound(lower="Xlow/highest(c1)", when="Xlow > 0", source="Theorem 5.1"),
        Bound(upper="X/lowest(c1)", when="X >= 0", source="Theorem 5.1"),
    ],
    "y": [
        Bound(lower="Ylow/highest(c2)", when="Ylow > 0", source="Theorem 5.1"),
        Bound(upper="Y/lowest(c2)", when="Y >= 0", source="Theorem 5.1"),
    ],
    "z": [Bound(upper="Z/lowest(c3)", when="Z >= 0", source="Theorem 5.1")],
}

SCENARIOS = {
    "two-regime-permanent": Scenario(
        "Case 6.1.1. The stormy regime alone would lead to extinction, but it is brief, and all "
        "three species persist."
    ),
    "two-regime-extinct": Scenario(
        "Case 6.1.2. The same two regimes, but it is stormy five sixths of the time. Both prey "
        "become extinct, and then the predator.",
        switching=[[-5, 5], [1, -1]],
        t_end=25,
    ),
    "three-regime-permanent": Scenario(
        "Case 6.2.1. Two regimes alone would lead to extinction, but it is mostly calm, and all "
        "three species persist.",
        parameters=EXAMPLE_6_2,
        switching=[[-28, 5, 23], [1, -5, 4], [1, 0, -1]],
        regimes=["stormy", "rough", "calm"],
    ),
    "three-regime-extinct": Scenario(
        "Case 6.2.2. The same three regimes, but it is calm only a tenth of the time, and all "
        "three species slowly die out.",
        parameters=EXAMPLE_6_2,
        switching=[[-3, 2, 1], [1, -1, 0], [3, 0, -3]],
        regimes=["stormy", "rough", "calm"],
        t_end=100,
    ),
}

NOTES = (
    "The paper numbers its regimes. The names are ours, in the paper's order.",
    "In the third regime of Example 6.2 we assume k2 = 3. No criterion depends on it.",
    "The paper states the bounds of Theorem 5.1 under Assumptions A1 to A3. Each also follows by "
    "comparison with a logistic equation, so we give it whenever its own criterion is positive.",
    "Theorem 3.2 also assumes that some regime can be entered directly from every other "
    "(Assumption A2). We ask only for an irreducible chain: q > 0 makes Xlow, Ylow and Z positive, "
    "so the prey persist and a rare predator grows.",
    "When all three become extinct, their decay rates depend on ratios of numbers too small to "
    "store, so the ratios are computed from logarithms. A predator held at exactly zero in "
    "two-regime-extinct would seem to invade at rate +3.5, although its extinction is proved: a "
    "rate estimated among declining residents is not a verdict.",
)

MODEL = Model(
    "A predator and two mutualistic prey",
    description="Prey x and y are mutualists. The predator z hunts both, with a ratio-dependent "
    "functional response of Holling type III. One Brownian motion drives all three, so their noise "
    "is perfectly correlated.",
    citation="R. He, Z. Xiong, D. Hong and H. Yin (2016). Analysis of a stochastic ratio-dependent "
    "one-predator and two-mutualistic-preys model with Markovian switching and Holling type III "
    "functional response. Advances in Difference Equations 2016, 285. "
    "doi:10.1186/s13662-016-1011-3",
    states=STATES,
    parameters=PARAMETERS,
    featured=("sigma1", "sigma2", "sigma3", "b1", "b2"),
    switching=[[-1, 1], [17, -17]],
    regimes=["calm", "stormy"],
    criteria=CRITERIA,
    extinct={"x": "X < 0", "y": "Y < 0", "z": "Z < 0 or (X < 0 and Y < 0)"},
    persistent={"x": "Xlow > 0", "y": "Ylow > 0", "z": "q > 0"},
    hypotheses=HYPOTHESES,
    bounds=BOUNDS,
    t_end=40,
    dt=0.01,
    scenario="two-regime-permanent",
    scenarios=SCENARIOS,
    notes=NOTES,
)
