"""Two patches joined by dispersal, after Evans, Ralph, Schreiber and Sen (2013)."""

from sdewidgets.model import Compartment, Criterion, Hypothesis, Model, Parameter, Scenario

from .entry import same_in_every_regime

_EXACT = (
    "The exact rate, alone + D (K₁/K₀ - 1) with Bessel functions at 2D/σ², and a bound on K₁/K₀"
)

MODEL = Model(
    "Two patches",
    description="Two identical patches have independent noise. Each alone would go extinct, but "
    "dispersal averages their fluctuations, and two such sinks can persist together.",
    citation="S. N. Evans, P. L. Ralph, S. J. Schreiber and A. Sen (2013). Stochastic population "
    "growth in spatially heterogeneous environments. Journal of Mathematical Biology 66, 423-476.",
    notes=[
        "The paper has no density dependence. Hening, Nguyen and Yin (2018, Journal of "
        "Mathematical Biology 76, 697-754) add it, and show that the same growth rate decides. The "
        "values are chosen for teaching."
    ],
    states={
        "x1": Compartment(
            "r*x1 - k*x1**2 + D*(x2 - x1)", noise="sigma*x1", initial=0.4, label="first patch"
        ),
        "x2": Compartment(
            "r*x2 - k*x2**2 + D*(x1 - x2)", noise="sigma*x2", initial=0.4, label="second patch"
        ),
    },
    parameters={
        "r": Parameter(0.4, range=(-0.5, 2), label="intrinsic growth rate"),
        "k": Parameter(1.0, range=(0.05, 3), label="density dependence"),
        "D": Parameter(1.0, range=(0, 3), label="dispersal rate"),
        "sigma": Parameter(1.0, range=(0.05, 2), label="noise intensity"),
    },
    featured=("D", "sigma", "r"),
    criteria={
        "alone": Criterion(
            "r - sigma**2/2", "The invasion rate of one patch without dispersal.", "Itô's formula"
        ),
        "least": Criterion(
            "alone + 2*D*sigma**2/(8*D + sigma**2)",
            "A lower bound on the invasion rate of the two patches together.",
            _EXACT,
        ),
        "most": Criterion(
            "alone + sigma**2/(2*max(2, log(sigma**2/D) - 0.58))",
            "An upper bound on the invasion rate of the two patches together.",
            _EXACT,
        ),
    },
    extinct=dict.fromkeys(("x1", "x2"), "most < 0"),
    persistent=dict.fromkeys(("x1", "x2"), "least > 0"),
    hypotheses=[
        Hypothesis("k > 0 and D >= 0", "Density limits growth, and dispersal is not negative."),
        Hypothesis(same_in_every_regime("r", "D", "sigma"), "Only k may switch."),
    ],
    t_end=100,
    dt=0.01,
    scenario="joined",
    scenarios={
        "joined": Scenario("Each patch is a sink, yet with dispersal the two persist."),
        "apart": Scenario("Without dispersal, both become extinct.", parameters={"D": 0}),
    },
)
