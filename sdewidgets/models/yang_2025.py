"""Yang, Zhao and Ai (2025): a food chain with a prey refuge and an Allee effect.

The equations are the paper's (1.5) and the values are those of its Table 2.
"""

from sdewidgets.model import OU, Criterion, Hypothesis, Model, Parameter, Scenario, Species

from .entry import same_in_every_regime

STATES: dict[str, Species | OU] = {
    "x": Species(
        "g1*(1 - x/K) - m1*y*(1 - delta*y)/(1 + a1*x*(1 - delta*y))",
        initial=1,
        label="prey",
    ),
    "y": Species(
        "-exp(g2) + c1*m1*x*(1 - delta*y)/(1 + a1*x*(1 - delta*y)) - m2*z/(1 + a2*y)",
        initial=1,
        label="middle predator",
    ),
    "z": Species(
        "-exp(g3) + c2*m2*y*z/((1 + a2*y)*(z + h))",
        initial=1,
        label="top predator",
    ),
    "g1": OU("g1bar", "beta1", "sigma1", label="growth rate of x"),
    "g2": OU("g2bar", "beta2", "sigma2", label="log death rate of y"),
    "g3": OU("g3bar", "beta3", "sigma3", label="log death rate of z"),
}

# Combination A1
PARAMETERS = {
    "g1bar": Parameter(0.32, range=(-0.3, 1), label="mean growth rate of x"),
    "g2bar": Parameter(-2.4, range=(-6, 1.5), label="mean log death rate of y"),
    "g3bar": Parameter(-4.4, range=(-8, 0.5), label="mean log death rate of z"),
    "K": Parameter(5, range=(1.5, 8), label="carrying capacity of x"),
    "m1": Parameter(0.6, range=(0, 1.5), label="search rate of y"),
    "m2": Parameter(0.2, range=(0, 1), label="search rate of z"),
    "c1": Parameter(0.3, range=(0, 1), label="conversion efficiency of y"),
    "c2": Parameter(0.3, range=(0, 1), label="conversion efficiency of z"),
    "a1": Parameter(0.1, range=(0.01, 1), label="saturation of predation on x"),
    "a2": Parameter(0.12, range=(0.01, 1), label="saturation of predation on y"),
    "h": Parameter(0.46, range=(0, 3), label="strength of the Allee effect"),
    "delta": Parameter(0.2, range=(0, 0.95), label="refuge coefficient"),
    "beta1": Parameter(0.5, range=(0.05, 3), label="reversion rate of g₁"),
    "beta2": Parameter(0.5, range=(0.05, 3), label="reversion rate of g₂"),
    "beta3": Parameter(0.5, range=(0.05, 3), label="reversion rate of g₃"),
    "sigma1": Parameter(0.04, range=(0, 1), label="noise on the growth rate of x"),
    "sigma2": Parameter(0.04, range=(0, 2.5), label="noise on the log death rate of y"),
    "sigma3": Parameter(0.04, range=(0, 3), label="noise on the log death rate of z"),
}

# The other rows of Table 2. Every row has the same betas and sigmas.
# fmt: off
COLUMNS = ("g1bar", "g2bar", "g3bar", "K", "m1", "m2", "c1", "c2", "a1", "a2", "h", "delta")
TABLE_2 = {
    "A2": (0.63,    -3.5,    -3.9,    4,   1,    0.2,  0.7,  0.2,  0.02,  0.16, 0.1,  0.08),
    "A3": (0.58,    -3.6,    -3.2,    4,   0.6,  0.3,  0.47, 0.3,  0.016, 0.1,  0.4,  0.16),
    "A4": (-0.02,   -4.6,    -5.6,    4,   0.6,  0.2,  0.4,  0.2,  0.1,   0.12, 0.06, 0.2),
    "A5": (0.12,    -0.3,    -7.6,    3,   0.4,  0.2,  0.9,  0.6,  0.04,  0.4,  1.2,  0.9),
    "A6": (0.51,    -1.2,    -1.9,    4,   0.6,  0.1,  0.6,  0.1,  0.02,  0.4,  0.5,  0.3),
}
# fmt: on
ROWS = {name: dict(zip(COLUMNS, row, strict=True)) for name, row in TABLE_2.items()}

READING = "Our reading of Theorem 3.4"

CRITERIA = {
    "phi1": Criterion(
        "mean(g1bar)",
        "The invasion rate of x, whose predators cannot persist without it.",
        "Theorem 3.4, with its free ε taken as 0",
    ),
    "phi2": Criterion(
        "mean(c1*m1/a1 - exp(g2bar) - sigma2**2/(4*beta2))",
        "The theorem's criterion for y, with our exp(ḡ) and σ for its d̄ and φ. That reading holds "
        "only for weak noise, so this proves nothing: verdicts use Ly.",
        READING,
    ),
    "phi3": Criterion(
        "mean(c2*m2/a2 - exp(g3bar) - sigma3**2/(4*beta3))",
        "The theorem's criterion for z, with our exp(ḡ) and σ for its d̄ and φ. That reading holds "
        "only for weak noise, so this proves nothing: verdicts use Lz.",
        READING,
    ),
    "Ly": Criterion(
        "mean(c1*m1*K/(1 + a1*K) - exp(g2bar + sigma2**2/(4*beta2)))",
        "The invasion rate of y, with x at its carrying capacity. This threshold is sharp.",
        "Ours, sharpening Theorem 3.4",
    ),
    "Lz": Criterion(
        "mean(c2*m2/a2 - exp(g3bar + sigma3**2/(4*beta3)))",
        "An upper bound on the growth rate of z: unlimited prey, and no Allee effect.",
        "Ours, after Theorem 3.4",
    ),
}

HYPOTHESES = [
    Hypothesis("x < K", "The prey is below its carrying capacity, above which it may explode."),
    Hypothesis("delta*y < 1", "The refuge hides less than all of the prey."),
    Hypothesis(
        "m1 >= 0 and m2 >= 0 and c1 >= 0 and c2 >= 0",
        "Each predator harms its prey and gains from it.",
    ),
    Hypothesis(
        "a1 >= 0 and a2 >= 0 and h >= 0 and delta >= 0",
        "Saturation, the Allee effect and the refuge never raise a predator's gain.",
    ),
    Hypothesis("beta1 > 0 and beta2 > 0 and beta3 > 0", "Each rate reverts to its mean."),
    Hypothesis(
        same_in_every_regime("K", "delta", "beta1"),
        "If you add regimes, the limits on x and y and the reversion of g₁ do not switch.",
    ),
    Hypothesis(
        same_in_every_regime("g2bar", "beta2", "sigma2", "g3bar", "beta3", "sigma3"),
        "If you add regimes, the distributions of the death rates do not switch.",
        species=["y", "z"],
    ),
]

SCENARIOS = {
    "A1": Scenario("Example 4.1. All three species fluctuate near a stable equilibrium."),
    "A2": Scenario(
        "Example 4.1. With a high search rate of y, large oscillations decay slowly.",
        parameters=ROWS["A2"],
        t_end=150,
        dt=0.0125,
    ),
    "A3": Scenario(
        "Example 4.4. All three approach a stable equilibrium from this start. From z = 0.01, "
        "below the Allee threshold, the top predator becomes extinct.",
        parameters=ROWS["A3"],
    ),
    "A4": Scenario(
        "Example 4.6. The prey's mean growth rate is negative, so it becomes extinct and both "
        "predators follow, the top one very slowly.",
        parameters=ROWS["A4"],
        t_end=1000,
        dt=0.1,
    ),
    "A5": Scenario(
        "Example 4.6. On a log scale, y falls very low and then recovers to about 0.01.",
        parameters=ROWS["A5"],
        t_end=600,
        dt=0.05,
    ),
    "A6": Scenario(
        "Example 4.6. The top predator's death rate exceeds its largest birth rate, so it becomes "
        "extinct. The others persist.",
        parameters=ROWS["A6"],
        t_end=80,
        dt=0.02,
    ),
}

NOTES = (
    "The paper gives no initial values. We start at (1, 1, 1) with each g at its mean. The start "
    "matters: in A3, z becomes extinct from z = 0.01.",
    "No verdict calls z persistent. Under the Allee effect a rare z always declines.",
    "Theorems 3.1 and 3.2 and Lemma 3.1 are stated for any positive start, but need x < K and δy < "
    "1. Above K, a negative g1 makes the per capita growth rate rise with x. In A4 from x = 100, "
    "more than four paths in five explode, at dt = 0.01 and 0.001 alike. A path that starts in "
    "this region stays in it, and the verdicts assume such a start.",
    "Theorem 3.4 subtracts from the mean growth rate of x a term in an ε that it leaves free. We "
    "take ε = 0.",
    "The proof of Theorem 3.4 replaces the model by one with white noise on each rate. Its φ and η "
    "describe the death rate itself (equation 3.19), where σ and β describe the logarithm, and the "
    "paper does not relate the two. Its φ²/4η is the Itô correction of that white noise. The model "
    "as stated has none, and a mean death rate of exp(ḡ + σ²/4β), which Ly and Lz use.",
    "phi2 and phi3 put exp(ḡ), σ and β for the paper's d̄, φ and η. That substitution is ours, and "
    "so is its error under strong noise. In A3 with σ3 = 1, a rare z declines at 0.067. The "
    "paper's formula, matched to the death rate's mean and variance, gives 0.071. Our substitution "
    "gives 0.541.",
    "The paper gives A4 to A6 together, as examples of extinction. That they stand for x, y and z "
    "in turn is our inference. In A5 none of phi1, phi2 and phi3 is negative, and y stays near "
    "0.01, which looks like zero on a linear axis.",
    "As we read it, the supremum in the condition of Theorem 3.3 is infinite, since it contains "
    "the term y/2 − exp(g2) y. So that theorem has no criterion here. Its proof also needs "
    "ḡ1 + ḡ2 + ḡ3 > 0, and that sum is negative in all six scenarios.",
)

MODEL = Model(
    "A food chain with an Allee effect",
    description="The fraction of prey x in a refuge rises with its predator y. The top predator z "
    "has an Allee effect: it breeds less when it is rare. The growth rate of x and the logarithms "
    "of both death rates fluctuate as Ornstein–Uhlenbeck processes.",
    citation="S. Yang, B. Zhao and X. Ai (2025). Analysis of a stochastic food chain model with "
    "nonlinear prey refuge and Allee effect driven by Ornstein-Uhlenbeck process. AIMS Mathematics "
    "10(8), 17494–17517. doi:10.3934/math.2025782",
    states=STATES,
    parameters=PARAMETERS,
    featured=("g1bar", "h", "delta", "sigma1", "sigma2", "sigma3"),
    criteria=CRITERIA,
    extinct={"x": "phi1 < 0", "y": "phi1 < 0 or Ly < 0", "z": "phi1 < 0 or Ly < 0 or Lz < 0"},
    persistent={"x": "phi1 > 0", "y": "phi1 > 0 and Ly > 0"},
    hypotheses=HYPOTHESES,
    t_end=400,
    dt=0.04,
    scenario="A1",
    scenarios=SCENARIOS,
    notes=NOTES,
)
