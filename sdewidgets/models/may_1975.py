"""Three competitors in a cycle, after May and Leonard (1975), with white noise added."""

from sdewidgets.model import Bound, Criterion, Hypothesis, Model, Parameter, Scenario, Species

from .entry import same_in_every_regime

_COEXIST = "alone > 0 and balance > 0"
_LEVEL = "alone/(1 + a + b)"

MODEL = Model(
    "Rock, paper, scissors",
    description="Paper displaces rock, scissors displace paper, and rock displaces scissors. Each "
    "can invade the one that it displaces, but they coexist only if that invasion is faster than "
    "the decline of the displaced species.",
    citation="R. M. May and W. J. Leonard (1975). Nonlinear aspects of competition between three "
    "species. SIAM Journal on Applied Mathematics 29, 243-253.",
    notes=[
        "The paper has no noise. Hening, Nguyen and Schreiber (2022, Annals of Applied Probability "
        "32(2), 893-931, doi:10.1214/21-AAP1699) treat the cycle with noise. The values are ours.",
        "In collapse the paths approach a heteroclinic cycle: each species returns, at ever longer "
        "intervals. So the verdicts are undecided, and invasion_table shows what happens.",
    ],
    states={
        "x": Species("1 - x - a*y - b*z", noise="sigma", initial=0.5, label="rock"),
        "y": Species("1 - y - a*z - b*x", noise="sigma", initial=0.3, label="paper"),
        "z": Species("1 - z - a*x - b*y", noise="sigma", initial=0.2, label="scissors"),
    },
    parameters={
        "a": Parameter(1.6, range=(0, 2.5), label="effect of the superior competitor"),
        "b": Parameter(0.7, range=(0, 2.5), label="effect of the inferior competitor"),
        "sigma": Parameter(0.3, range=(0, 2), label="noise intensity"),
    },
    featured=("a", "b", "sigma"),
    criteria={
        "alone": Criterion(
            "1 - sigma**2/2", "The invasion rate of each species alone.", "Itô's formula"
        ),
        "balance": Criterion(
            "2 - a - b",
            "Multiplied by alone, it is the sum of two species' invasion rates against the third.",
            "May and Leonard (1975); with noise, Hening, Nguyen and Schreiber (2022)",
        ),
    },
    extinct=dict.fromkeys("xyz", "alone < 0"),
    persistent=dict.fromkeys("xyz", _COEXIST),
    hypotheses=[
        Hypothesis("a >= 0 and b >= 0", "No species helps another."),
        Hypothesis(same_in_every_regime("a", "b", "sigma"), "No parameter switches."),
    ],
    bounds={name: [Bound(_LEVEL, _LEVEL, when=_COEXIST, source="Itô's formula")] for name in "xyz"},
    t_end=200,
    dt=0.01,
    scenario="collapse",
    scenarios={
        "collapse": Scenario(
            "Decline is faster than invasion: each turn of the cycle is longer, and the rarest "
            "species falls lower."
        ),
        "coexist": Scenario(
            "Invasion is faster than decline, and all three persist.",
            parameters={"a": 1.2, "b": 0.5},
        ),
        "one-wins": Scenario(
            "Competition is stronger between species than within, so one excludes the others.",
            parameters={"a": 1.5, "b": 1.5},
            t_end=60,
        ),
    },
)
