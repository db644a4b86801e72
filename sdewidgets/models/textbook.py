"""The stochastic logistic equation: the course's first model, from no paper."""

from sdewidgets.model import Bound, Criterion, Hypothesis, Model, Parameter, Scenario, Species

MODEL = Model(
    "Logistic growth with noise",
    description="One population with intrinsic growth rate r, density dependence k and "
    "environmental noise σ. Noise alone can cause extinction: it persists only if r exceeds σ²/2.",
    states={"x": Species("r - k*x", noise="sigma", initial=0.2, label="population")},
    parameters={
        "r": Parameter(1.0, range=(-1, 3), label="intrinsic growth rate"),
        "k": Parameter(1.0, range=(0.05, 3), label="density dependence"),
        "sigma": Parameter(0.5, range=(0, 2.5), label="noise intensity"),
    },
    featured=("sigma", "r", "k"),
    criteria={
        "growth": Criterion(
            "mean(r - sigma**2/2)",
            "The invasion rate: the long-run growth rate of log x when x is rare.",
            "Itô's formula",
        ),
    },
    extinct={"x": "growth < 0"},
    persistent={"x": "growth > 0"},
    hypotheses=[Hypothesis("k >= 0", "The per capita growth rate does not rise with density.")],
    bounds={
        "x": [
            Bound(
                lower="growth/highest(k)",
                upper="growth/lowest(k)",
                when="growth > 0 and lowest(k) > 0",
                source="Itô's formula",
            )
        ],
    },
    t_end=40,
    dt=0.01,
    scenario="persistent",
    scenarios={
        "persistent": Scenario(
            "Weak noise: the population fluctuates about a mean a little below the carrying "
            "capacity r/k."
        ),
        "extinct": Scenario(
            "Strong noise: σ²/2 exceeds r, so the population dies out although r is positive.",
            parameters={"sigma": 1.7},
        ),
    },
)
