"""Wang, Hu and Wei (2022): a food chain with distributed delay and compensated jumps.

The equations are the paper's (4), with the kernel and values of its section 4.
"""

from math import log

from sdewidgets.model import (
    Bound,
    Criterion,
    Delay,
    Hypothesis,
    Jumps,
    Model,
    Parameter,
    Scenario,
    Species,
)

from .entry import same_in_every_regime

STATES = {
    "x1": Species(
        "r1 - D11 - D12",
        noise={"W1": "sigma1"},
        jump="gamma1",
        initial="1.8*exp(t)",
        label="prey",
    ),
    "x2": Species(
        "-r2 + D21 - D22 - D23",
        noise={"W2": "sigma2"},
        jump="gamma2",
        initial="1.3*exp(t)",
        label="middle predator",
    ),
    "x3": Species(
        "-r3 + D32 - D33",
        noise={"W3": "sigma3"},
        jump="gamma3",
        initial="0.8*exp(t)",
        label="top predator",
    ),
}

DELAYS = {
    "past1": Delay("x1", "tau", kernel="exp(s)"),
    "past2": Delay("x2", "tau", kernel="exp(s)"),
    "past3": Delay("x3", "tau", kernel="exp(s)"),
}

DEFINITIONS = {
    "D11": "a11*x1 + mu11*past1",
    "D12": "a12*x2 + mu12*past2",
    "D21": "a21*x1 + mu21*past1",
    "D22": "a22*x2 + mu22*past2",
    "D23": "a23*x3 + mu23*past3",
    "D32": "a32*x2 + mu32*past2",
    "D33": "a33*x3 + mu33*past3",
}

PARAMETERS = {
    "r1": Parameter([0.9, 0.5], range=(0, 2), label="growth rate of x₁"),
    "r2": Parameter([0.3, 0.2], range=(0, 2), label="death rate of x₂"),
    "r3": Parameter(0.2, range=(0, 1), label="death rate of x₃"),
    "a11": Parameter(0.2, range=(0.05, 1), label="density dependence of x₁"),
    "a12": Parameter(0.2, range=(0, 1), label="loss of x₁ to x₂"),
    "a21": Parameter(0.4, range=(0, 1), label="gain of x₂ from x₁"),
    "a22": Parameter(0.3, range=(0.05, 1), label="density dependence of x₂"),
    "a23": Parameter(0.2, range=(0, 1), label="loss of x₂ to x₃"),
    "a32": Parameter(0.3, range=(0, 1), label="gain of x₃ from x₂"),
    "a33": Parameter(0.3, range=(0.05, 1), label="density dependence of x₃"),
    "mu11": Parameter(0.2, range=(0, 1), label="delayed density dependence of x₁"),
    "mu12": Parameter(0.2, range=(0, 1), label="delayed loss of x₁ to x₂"),
    "mu21": Parameter(0.4, range=(0, 1), label="delayed gain of x₂ from x₁"),
    "mu22": Parameter(0.2, range=(0, 1), label="delayed density dependence of x₂"),
    "mu23": Parameter(0.2, range=(0, 1), label="delayed loss of x₂ to x₃"),
    "mu32": Parameter(0.2, range=(0, 1), label="delayed gain of x₃ from x₂"),
    "mu33": Parameter(0.2, range=(0, 1), label="delayed density dependence of x₃"),
    "sigma1": Parameter([0.1, 1.2], range=(0, 2), label="noise on x₁"),
    "sigma2": Parameter([0.1, 0.2], range=(0, 2), label="noise on x₂"),
    "sigma3": Parameter([0.1, 0.2], range=(0, 2), label="noise on x₃"),
    "gamma1": Parameter([0.1, 0.2], range=(-0.9, 1), label="relative jump size of x₁"),
    "gamma2": Parameter([0.1, 0.2], range=(-0.9, 1), label="relative jump size of x₂"),
    "gamma3": Parameter([0.1, 0.2], range=(-0.9, 1), label="relative jump size of x₃"),
    "tau": Parameter(log(2), range=(0.05, 3), label="longest delay"),
    "nu": Parameter(1, range=(0, 5), label="jump rate"),
}

INTERACTIONS = {
    "11": "The density dependence of x1",
    "12": "The loss of x1 to x2",
    "21": "The gain of x2 from x1",
    "22": "The density dependence of x2",
    "23": "The loss of x2 to x3",
    "32": "The gain of x3 from x2",
    "33": "The density dependence of x3",
}

CRITERIA = {
    **{
        f"A{ji}": Criterion(
            f"mean(a{ji} + mu{ji}*(1 - exp(-tau)))",
            f"{words}, present and delayed together.",
            "Section 2",
        )
        for ji, words in INTERACTIONS.items()
    },
    "Sigma1": Criterion(
        "mean(r1 - sigma1**2/2 - nu*(gamma1 - log(1 + gamma1)))",
        "The invasion rate of x1: its growth rate less the Itô and jump corrections.",
        "Theorem 3.4 (iii) and (iv)",
    ),
    "B2": Criterion(
        "mean(r2 + sigma2**2/2 + nu*(gamma2 - log(1 + gamma2)))",
        "The rate at which x2 declines without prey, with the Itô and jump corrections.",
        "Section 2",
    ),
    "B3": Criterion(
        "mean(r3 + sigma3**2/2 + nu*(gamma3 - log(1 + gamma3)))",
        "The rate at which x3 declines without prey, with the Itô and jump corrections.",
        "Section 2",
    ),
    "M": Criterion(
        "A11*A22 + A12*A21", "The determinant of the interactions of x1 and x2.", "Section 2"
    ),
    "M1": Criterion(
        "A22*Sigma1 + A12*B2",
        "M times the time average of x1, if only x3 dies out.",
        "Theorem 3.4 (ii)",
    ),
    "M2": Criterion(
        "A21*Sigma1 - A11*B2",
        "A11 times the invasion rate of x2, and M times its time average if only x3 dies out.",
        "Theorem 3.4 (ii) and (iii)",
    ),
    "detA": Criterion(
        "A33*M + A11*A23*A32", "The determinant of all the interactions.", "Section 2"
    ),
    "detA1": Criterion(
        "A33*M1 + A23*(A32*Sigma1 - A12*B3)",
        "detA times the time average of x1, if all persist.",
        "Theorem 3.4 (i)",
    ),
    "detA2": Criterion(
        "A33*M2 + A11*A23*B3",
        "detA times the time average of x2, if all persist.",
        "Theorem 3.4 (i)",
    ),
    "detA3": Criterion(
        "A32*M2 - M*B3",
        "M times the invasion rate of x3, and detA times its time average if all persist.",
        "Theorem 3.4 (i) and (ii)",
    ),
    "H2": Criterion(
        "A22*A33*M - A12*A21*A23*A32",
        "The margin by which density dependence exceeds predation. It must be positive.",
        "Assumption H2",
    ),
}

HYPOTHESES = [
    Hypothesis("H2 > 0", "Assumption H2: density dependence is stronger than predation."),
    Hypothesis("a11 > 0 and a22 > 0 and a33 > 0", "Its present density limits every species."),
    Hypothesis(
        "a12 >= 0 and a21 >= 0 and a23 >= 0 and a32 >= 0",
        "Each predator harms its prey and gains from it.",
    ),
    Hypothesis(
        " and ".join(f"mu{ji} >= 0" for ji in INTERACTIONS),
        "Each delayed term has the sign of its present term.",
    ),
    Hypothesis("B2 > 0 and B3 > 0", "Each predator dies out without its prey."),
    Hypothesis("gamma1 > -1 and gamma2 > -1 and gamma3 > -1", "No jump takes a species to zero."),
    Hypothesis(
        same_in_every_regime(*(f"a{ji}" for ji in INTERACTIONS)),
        "The present interactions do not switch.",
    ),
    Hypothesis(
        same_in_every_regime(*(f"mu{ji}" for ji in INTERACTIONS), "tau"),
        "The delayed interactions do not switch.",
    ),
]


def _exactly(average: str, when: str, part: str) -> Bound:
    """Return a time average that Theorem 3.4 gives exactly, as a bound with equal ends."""
    return Bound(lower=average, upper=average, when=when, source=f"Theorem 3.4 ({part})")


BOUNDS = {
    "x1": [
        _exactly("detA1/detA", "detA3 > 0", "i"),
        _exactly("M1/M", "M2 > 0 and detA3 < 0", "ii"),
        _exactly("Sigma1/A11", "Sigma1 > 0 and M2 < 0", "iii"),
    ],
    "x2": [
        _exactly("detA2/detA", "detA3 > 0", "i"),
        _exactly("M2/M", "M2 > 0 and detA3 < 0", "ii"),
    ],
    "x3": [_exactly("detA3/detA", "detA3 > 0", "i")],
}

SCENARIOS = {
    "case-1": Scenario("Case 1. It is harsh a tenth of the time, and all three species persist."),
    "case-2": Scenario(
        "Case 2. It is harsh 45% of the time, and the top predator slowly dies out.",
        switching=[[-9, 9], [11, -11]],
        t_end=200,
    ),
    "case-3": Scenario(
        "Case 3. It is harsh three quarters of the time. Only the prey persists.",
        switching=[[-3, 3], [1, -1]],
    ),
    "case-4": Scenario(
        "Case 4. It is harsh five sixths of the time, and even the prey slowly dies out.",
        switching=[[-5, 5], [1, -1]],
        t_end=200,
    ),
}

NOTES = (
    "The paper numbers its regimes. The names are ours: in the mild one alone all three species "
    "persist, and in the harsh one alone all become extinct.",
    "The paper divides rounded determinants, so its time averages differ from ours in the fourth "
    "decimal place.",
    "Assumption H1 asks for positive rates throughout. We keep only what the proof uses, so a link "
    "in the chain may be zero.",
    "The paper calls its conditions sufficient. We call them sharp because, except for equalities, "
    "the four cases of Theorem 3.4 leave no gap.",
    "The paper's delays include discrete ones (Remark 3.6). A Delay without a kernel gives those.",
)

MODEL = Model(
    "A food chain with a memory",
    description="Prey x1 feeds x2, which feeds x3. Every interaction has a distributed delay. All "
    "three jump at the same times, and the jumps are compensated, so they add nothing on average. "
    "The thresholds are sharp and the time averages are known exactly.",
    citation="S. Wang, G. Hu and T. Wei (2022). On a three-species stochastic hybrid "
    "Lotka-Volterra system with distributed delay and Lévy noise. Filomat 36(14), 4737–4750. "
    "doi:10.2298/FIL2214737W",
    states=STATES,
    parameters=PARAMETERS,
    featured=("sigma1", "r1", "tau", "nu", "gamma1"),
    switching=[[-1, 1], [9, -9]],
    regimes=["mild", "harsh"],
    jumps=Jumps("nu", compensated=True),
    delays=DELAYS,
    definitions=DEFINITIONS,
    criteria=CRITERIA,
    extinct={"x1": "Sigma1 < 0", "x2": "M2 < 0", "x3": "detA3 < 0"},
    persistent={"x1": "Sigma1 > 0", "x2": "M2 > 0", "x3": "detA3 > 0"},
    hypotheses=HYPOTHESES,
    bounds=BOUNDS,
    t_end=100,
    dt=0.02,
    scenario="case-1",
    scenarios=SCENARIOS,
    notes=NOTES,
)
