"""Tian, Zhu, Gao and Sun (2026): two prey, a refuge and habitat selection.

The equations are the paper's (2.3) and the values are those of its section 7.
"""

from sdewidgets.model import Bound, Criterion, Hypothesis, Model, Parameter, Scenario, Species

STATES = {
    "x": Species(
        "r1 - k1*x**theta1 - b1*(1 - f)*z/(1 + a*(1 - f)*x)",
        noise={"B1": "sigma1"},
        initial=1,
        label="prey with a refuge",
    ),
    "y": Species(
        "r2 - k2*y**theta2 - v - exp(-v*m)*b2*z/(y + rho*z)",
        noise={"B2": "sigma2"},
        initial=1,
        label="prey with habitat selection",
    ),
    "z": Species(
        "r3 + c1*(1 - f)*x/(1 + a*(1 - f)*x) + c2*exp(-v*m)*y/(y + rho*z) - d - k3*z",
        noise={"B3": "sigma3"},
        initial=2,
        label="predator",
    ),
}

PARAMETERS = {
    "r1": Parameter([0.6, 0.7, 0.5], range=(0, 1.5), label="growth rate of x"),
    "r2": Parameter([0.7, 0.5, 0.6], range=(0, 1.5), label="growth rate of y"),
    "r3": Parameter([0.6, 0.6, 0.65], range=(0, 1.5), label="growth rate of z on other food"),
    "k1": Parameter([0.15, 0.1, 0.15], range=(0.02, 1), label="density dependence of x"),
    "k2": Parameter([0.2, 0.1, 0.05], range=(0.02, 1), label="density dependence of y"),
    "k3": Parameter([0.15, 0.25, 0.2], range=(0.02, 1), label="density dependence of z"),
    "theta1": Parameter([0.5, 0.6, 0.5], range=(0.2, 2), label="Gilpin–Ayala exponent of x"),
    "theta2": Parameter([0.6, 0.7, 0.6], range=(0.2, 2), label="Gilpin–Ayala exponent of y"),
    "a": Parameter([4, 3, 5], range=(0.5, 10), label="processing time"),
    "v": Parameter([0.4, 0.2, 0.25], range=(0, 1.5), label="cost of habitat selection"),
    "m": Parameter([3, 4, 2], range=(0, 8), label="efficiency of habitat selection"),
    "b1": Parameter([0.6, 0.5, 0.4], range=(0, 2), label="attack rate on x"),
    "b2": Parameter([0.5, 0.6, 0.45], range=(0, 4), label="attack rate on y"),
    "c1": Parameter([0.45, 0.4, 0.3], range=(0, 2), label="conversion rate from x"),
    "c2": Parameter([0.4, 0.5, 0.4], range=(0, 2), label="conversion rate from y"),
    "d": Parameter([0.1, 0.05, 0.15], range=(0, 1.5), label="death rate of z"),
    "rho": Parameter([5, 4, 3], range=(0.5, 10), label="predator interference"),
    "f": Parameter([0.65, 0.5, 0.6], range=(0, 1), label="fraction of x in the refuge"),
    "sigma1": Parameter([0.02, 0.01, 0.1], range=(0, 2.5), label="noise on x"),
    "sigma2": Parameter([0.03, 0.01, 0.2], range=(0, 2.5), label="noise on y"),
    "sigma3": Parameter([0.01, 0.01, 0.15], range=(0, 2.5), label="noise on z"),
}

FROM_THEOREM_4 = "A condition of Theorem 4; its use as a verdict is ours"

CRITERIA = {
    "J11": Criterion(
        "mean(r1 - sigma1**2/2)",
        "An upper bound on the invasion rate of x: no predation.",
        "Theorem 5 (1)",
    ),
    "J12": Criterion(
        "mean(r1 - sigma1**2/2 - k1 + k1*theta1/lowest(theta1))",
        "J11 adjusted for a switching θ1. It bounds the time average of a power of x from above.",
        "Theorem 5 (2)",
    ),
    "J21": Criterion(
        "mean(r2 - v - sigma2**2/2)",
        "An upper bound on the invasion rate of y: no predation.",
        "Theorem 6 (1)",
    ),
    "J22": Criterion(
        "mean(r2 - v - sigma2**2/2 - k2 + k2*theta2/highest(theta2) - exp(-v*m)*b2/rho)",
        "Jy adjusted for a switching θ2. It bounds the time average of a power of y from below.",
        "Theorem 6 (2)",
    ),
    "J23": Criterion(
        "mean(r2 - v - sigma2**2/2 - k2 + k2*theta2/lowest(theta2))",
        "J21 adjusted for a switching θ2. It bounds the time average of a power of y from above.",
        "Theorem 6 (3)",
    ),
    "J3": Criterion(
        "mean(r3 + c1/a + exp(-v*m)*c2 - d - sigma3**2/2)",
        "An upper bound on the invasion rate of z: unlimited prey.",
        "Theorem 7",
    ),
    "B": Criterion(
        "mean(min(r1 - k1, r2 - k2 - v, r3 - d - b1/a - exp(-v*m)*b2)"
        " - max(sigma1**2, sigma2**2, sigma3**2)/2)",
        "If positive, the norm of (x, y, z) stays away from zero. One species may still die out.",
        "Theorem 3",
    ),
    "mu": Criterion(
        "mean(r1 + r2 + r3 - k1 - k2 - v - d - exp(-v*m)*b2/rho"
        " - sigma1**2/2 - sigma2**2/2 - sigma3**2/2 - (k3 + r3 + b1*(1 - f) - d)**2/(4*k3))",
        "The paper's criterion for a stationary distribution. It does not imply that x persists.",
        "Theorem 4",
    ),
    "Jx": Criterion(
        "J11 - highest(b1*(1 - f))*max(J3, 0)/lowest(k3)",
        "A lower bound on the invasion rate of x: z at the upper bound on its time average.",
        "Ours, by comparison with a logistic equation",
    ),
    "Jy": Criterion(
        "mean(r2 - v - exp(-v*m)*b2/rho - sigma2**2/2)",
        "A lower bound on the invasion rate of y: the highest predation risk.",
        FROM_THEOREM_4,
    ),
    "Jz": Criterion(
        "mean(r3 - d - sigma3**2/2)",
        "A lower bound on the invasion rate of z: no prey.",
        FROM_THEOREM_4,
    ),
}

HYPOTHESES = [
    Hypothesis(
        "k1 > 0 and k2 > 0 and k3 > 0 and theta1 > 0 and theta2 > 0",
        "Density dependence limits every species.",
    ),
    Hypothesis(
        "a > 0 and rho > 0 and f <= 1",
        "Predation saturates, and the refuge holds at most all of x.",
    ),
    Hypothesis("b1 >= 0", "The predator never helps x.", species=["x"]),
    Hypothesis("b2 >= 0", "The predator never helps y.", species=["y"]),
    # Jx rests on the upper bound on z, so x needs this too.
    Hypothesis("c1 >= 0 and c2 >= 0", "Prey never harm the predator.", species=["x", "z"]),
    Hypothesis(
        "B > 0 and theta1 <= 1 and theta2 <= 1",
        "The conditions of Theorem 3, for stochastic persistence of the norm of (x, y, z).",
        species=(),
    ),
    Hypothesis(
        "mu > 0 and Jy > 0 and Jz > 0",
        "The conditions of Theorem 4, which the paper gives for a stationary distribution.",
        species=(),
    ),
]

BOUNDS = {
    "x": [
        Bound(
            upper="lowest(theta1)*J12/lowest(k1*theta1)",
            power="lowest(theta1)",
            when="J12 >= 0",
            source="Theorem 5 (2)",
        ),
    ],
    "y": [
        Bound(
            lower="highest(theta2)*J22/highest(k2*theta2)",
            power="highest(theta2)",
            when="J22 > 0",
            source="Theorem 6 (2)",
        ),
        Bound(
            upper="lowest(theta2)*J23/lowest(k2*theta2)",
            power="lowest(theta2)",
            when="J23 >= 0",
            source="Theorem 6 (3)",
        ),
    ],
    "z": [Bound(upper="J3/lowest(k3)", when="J3 >= 0", source="Theorem 7 (2)")],
}


def _case(number: int) -> dict[str, float]:
    """Return the values of the paper's Case 1, 2 or 3, which is one regime alone."""
    return {
        name: parameter.value[number - 1]  # type: ignore[index]
        for name, parameter in PARAMETERS.items()
    }


SCENARIOS = {
    "coexistence": Scenario(
        "Figures 2 and 4. Noise is weak and all three species persist, although this is proved "
        "only for y and z."
    ),
    "x-extinct": Scenario(
        "Figure 5. Strong noise in regimes A and B drives x to extinction.",
        parameters={"r1": [0.4, 0.6, 0.5], "sigma1": [1, 2, 0.1]},
        t_end=60,
    ),
    "y-extinct": Scenario(
        "Figure 7. Strong noise in regimes A and B drives y to extinction.",
        parameters={"sigma2": [1, 2, 0.2]},
        t_end=60,
    ),
    "z-extinct": Scenario(
        "Figure 9. Strong noise slowly drives the predator to extinction, and both prey increase.",
        parameters={"sigma3": [1.6, 1.5, 1]},
        t_end=150,
    ),
    "habitat-cost": Scenario(
        "Figure 11, regime A alone. Try v = 0.4, 0.6 and 0.8: habitat selection costs y more than "
        "it saves.",
        parameters={**_case(1), "v": 0.6},
        switching=[[0]],
        t_end=150,
    ),
    "refuge-size": Scenario(
        "Figure 12, regime B alone with r1 = 0.4. Try f = 0.2, 0.3 and 0.7: with too small a "
        "refuge, x usually becomes extinct.",
        parameters={**_case(2), "r1": 0.4, "f": 0.3},
        switching=[[0]],
        t_end=150,
    ),
    "x-cannot-return": Scenario(
        "Not in the paper. With a slightly larger c2, every condition of Theorem 4 holds and x "
        "stays abundant from this start, yet its invasion rate is negative.",
        parameters={"c2": [0.49, 0.59, 0.44]},
    ),
}

NOTES = (
    "Regimes A, B and C are the paper's Cases 1, 2 and 3.",
    "The paper calls a the processing time. Holling's handling time is a/b1.",
    "The paper defines stochastic persistence for the norm of (x, y, z), so B > 0 (Theorem 3) says "
    "nothing about each species. Our verdicts of persistence use Jx, Jy and Jz, by comparison with "
    "a logistic equation. Jy and Jz are conditions of Theorem 4, and the paper itself proves y "
    "persistent in the mean when J22 > 0 (Theorem 6).",
    "Theorem 4 does not name the support of its stationary distribution, and its proof works in "
    "the positive orthant. Its conditions do not imply that x persists: they hold in "
    "x-cannot-return, where the invasion rate of x is about −0.002.",
    "For y-extinct the text sets σ1(2) = 2. We take σ2(2) = 2, which its own J21 needs.",
    "In refuge-size the text has z rising with f. We find z higher at f = 0.3 and 0.7 than at 0.2, "
    "but a little lower at 0.7 than at 0.3, since a larger refuge also hides its food.",
    "refuge-size is bistable: at f = 0.3, x stays abundant on nearly every path from the paper's "
    "start, but cannot recover when rare. At f = 0.2 it dies out on about four paths in five.",
)

MODEL = Model(
    "Two prey, a refuge and habitat selection",
    description="A fraction f of prey x is in a refuge. Prey y selects safer habitat, at a cost v "
    "to its growth rate. The predator z hunts both and has other food. Every parameter switches "
    "among three regimes.",
    citation="Y. Tian, J. Zhu, H. Gao and K. Sun (2026). Markovian switching induced dynamics of a "
    "predator-prey system with prey refuge and habitat selection. Electronic Research Archive "
    "34(2), 962–996. doi:10.3934/era.2026045",
    states=STATES,
    parameters=PARAMETERS,
    featured=("sigma1", "sigma2", "sigma3", "f", "v"),
    switching=[[-2, 1, 1], [1, -3, 2], [1, 1, -2]],
    criteria=CRITERIA,
    extinct={"x": "J11 < 0", "y": "J21 < 0", "z": "J3 < 0"},
    persistent={"x": "Jx > 0", "y": "Jy > 0", "z": "Jz > 0"},
    hypotheses=HYPOTHESES,
    bounds=BOUNDS,
    t_end=100,
    dt=0.02,
    scenario="coexistence",
    scenarios=SCENARIOS,
    notes=NOTES,
)
