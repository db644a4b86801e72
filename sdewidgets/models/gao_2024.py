"""Gao and Ai (2024): timothy grass and white clover compete under seasons and jumps.

The equations are the paper's (1.4), with the seasonal coefficients and values of its Table 1.
"""

from sdewidgets.model import OU, Criterion, Hypothesis, Jumps, Model, Parameter, Scenario, Species

from .entry import same_in_every_regime

STATES: dict[str, Species | OU] = {
    "x": Species(
        "r1 - (a11 + b11*sin(t))*x**theta1 - a12*sin(t)**2*y",
        jump="gamma1",
        initial=0.3,
        label="timothy grass",
    ),
    "y": Species(
        "r2 - a21*cos(t)**2*x - a22*(1 - b22*cos(t))*y**theta2",
        jump="gamma2",
        initial=0.2,
        label="white clover",
    ),
    "r1": OU("r1bar", "beta1", "sigma1", initial=0.12, label="growth rate of grass"),
    "r2": OU("r2bar", "beta2", "sigma2", initial=0.21, label="growth rate of clover"),
}

# Combination A1
PARAMETERS = {
    "a11": Parameter(0.4, range=(0.1, 2), label="density dependence of grass"),
    "b11": Parameter(0.1, range=(0, 0.4), label="seasonal amplitude for grass"),
    "a12": Parameter(0.2, range=(0, 5), label="competitive effect on grass"),
    "a21": Parameter(0.07, range=(0, 2), label="competitive effect on clover"),
    "a22": Parameter(1.5, range=(0.1, 3), label="density dependence of clover"),
    "b22": Parameter(0.7, range=(0, 1), label="seasonal amplitude for clover"),
    "theta1": Parameter(2, range=(0.2, 3), label="Gilpin–Ayala exponent of grass"),
    "theta2": Parameter(1, range=(0.2, 3), label="Gilpin–Ayala exponent of clover"),
    "gamma1": Parameter([0.1, 0.4, 0.2], range=(-0.9, 1), label="relative jump size of grass"),
    "gamma2": Parameter([0.2, 0.3, 0.1], range=(-0.9, 1), label="relative jump size of clover"),
    "beta1": Parameter(0.4, range=(0.1, 3), label="reversion rate of r₁"),
    "beta2": Parameter(0.2, range=(0.1, 3), label="reversion rate of r₂"),
    "r1bar": Parameter(0.103, range=(-1, 2), label="mean growth rate of grass"),
    "r2bar": Parameter(0.076, range=(-1, 2), label="mean growth rate of clover"),
    "sigma1": Parameter(0.3, range=(0, 1), label="noise on the growth rate of grass"),
    "sigma2": Parameter(0.1, range=(0, 1), label="noise on the growth rate of clover"),
    "nu": Parameter(1, range=(0, 4), label="jump rate"),
}

CRITERIA = {
    "I1": Criterion(
        "mean(r1bar + nu*log(1 + gamma1))",
        "The invasion rate of grass without clover. With clover, it is an upper bound.",
        "Theorem 5.1",
    ),
    "I2": Criterion(
        "mean(r2bar + nu*log(1 + gamma2))",
        "The invasion rate of clover without grass. With grass, it is an upper bound.",
        "Theorem 5.1",
    ),
}

HYPOTHESES = [
    Hypothesis(
        "a11 > 0 and abs(b11) <= a11 and theta1 > 0", "Grass limits itself in every season."
    ),
    Hypothesis("a22 > 0 and abs(b22) <= 1 and theta2 > 0", "Clover limits itself in every season."),
    Hypothesis("a12 >= 0 and a21 >= 0", "Neither species helps the other."),
    Hypothesis("gamma1 > -1 and gamma2 > -1", "Section 1: no jump takes a species to zero."),
    Hypothesis(
        "beta1 > 0 and beta2 > 0 and " + same_in_every_regime("beta1", "beta2"),
        "Each growth rate reverts to its mean, at one rate in all regimes.",
    ),
    Hypothesis(
        "a11 - abs(b11) > a21 and a22*(1 - abs(b22)) > a12 and beta1 > 1 and beta2 > 1",
        "Assumption 4.1, for global attractivity (Lemma 4.1) and Theorem 4.1: competition is "
        "always stronger within species than between them, and mean reversion is fast.",
        species=(),
    ),
]

A3 = {
    "theta2": 1.5,
    "gamma1": [0.1, 0.2, 0.3],
    "gamma2": [0.4, 0.3, 0.2],
    "beta1": 1.3,
    "beta2": 1.1,
    "sigma1": 0.2,
    "nu": 0.5,
}

SCENARIOS = {
    "A1": Scenario("Example 6.1. Upward jumps supply most of the growth of both species."),
    "A2": Scenario(
        "Example 6.2. Grass competes more strongly. Both fluctuate widely, with bounded moments.",
        parameters={
            "a21": 0.5,
            "a22": 0.5,
            "b22": 0.4,
            "theta2": 2,
            "gamma1": [0.3, 0.2, 0.1],
            "gamma2": [0.2, 0.3, 0.4],
            "sigma2": 0.2,
        },
        initial={"x": 0.1, "y": 0.1, "r1": 0.12, "r2": 0.13},
    ),
    "A3": Scenario(
        "Example 6.3. Assumption 4.1 holds, and the populations approach a periodic distribution.",
        parameters=A3,
    ),
    "A4": Scenario(
        "Example 6.4. Mean growth rates and jumps are negative, so both species become extinct.",
        parameters={
            "theta1": 0.3,
            "theta2": 0.5,
            "gamma1": [-0.11, -0.15, -0.3],
            "gamma2": [-0.13, -0.19, -0.3],
            "r1bar": -0.13,
            "r2bar": -0.1,
            "sigma1": 0.02,
            "sigma2": 0.05,
        },
        initial={"x": 0.5, "y": 0.5, "r1": 0.1, "r2": 0.1},
        t_end=25,
    ),
    "exclusion": Scenario(
        "Not in the paper. The conditions of Theorem 4.1 hold, yet grass excludes clover.",
        parameters={**A3, "a21": 0.25, "r1bar": 1.5, "r2bar": -0.05},
    ),
}

NOTES = (
    "The paper's coefficients have period 2π. Calling that a year of seasons is our reading. The "
    "names b11 and b22 for their amplitudes, and I1 and I2 for its two criteria, are ours.",
    "Theorem 4.1 says stationary. With periodic coefficients, as in its examples, the limit is a "
    "periodic distribution, which is stationary only if sampled once a period.",
    "Theorem 4.1 does not name the support of its stationary distribution, and its proof works in "
    "the positive orthant. Its conditions, and those of Lemma 4.7, do not imply that both persist: "
    "they hold in exclusion, where the invasion rate of clover is about −0.17. So we call a "
    "species persistent only if its competitor's criterion is negative.",
    "The proof of Lemma 4.1, on global attractivity, takes θ1 = θ2 = 1. A3 has other exponents and "
    "its paths do converge, but Assumption 4.1 alone does not ensure it. Give A3 θ = 2, a11 = a22 "
    "= 1, a12 = a21 = 0.9, b11 = b22 = 0, r̄ = 0.05, σ = 0.01 and ν = 0: the assumption holds, and "
    "the species that starts far more abundant excludes the other.",
    "For A4 the paper prints I1 = −0.21 and I2 = −0.25. The values that we take from its Table 1 "
    "give −0.3216 and −0.3237. Both species become extinct in either case.",
    "For A3 the paper describes grass mostly between 0.75 and 1 and clover mostly between 0.3 and "
    "0.4. At its ν = ½, each range holds under a fifth of our values. At ν = 1, the rate in its "
    "other examples, each holds about twice as many. That is closer, but neither rate fits.",
)

MODEL = Model(
    "Grass and clover in competition",
    description="Timothy grass x and white clover y compete, with seasonal coefficients. Their "
    "growth rates fluctuate as Ornstein–Uhlenbeck processes. Both jump at the same times, and the "
    "regime sets the jump sizes.",
    citation="M. Gao and X. Ai (2024). A stochastic Gilpin-Ayala nonautonomous competition model "
    "driven by mean-reverting OU process with finite Markov chain and Lévy jumps. Electronic "
    "Research Archive 32(3), 1873–1900. doi:10.3934/era.2024086",
    states=STATES,
    parameters=PARAMETERS,
    featured=("nu", "gamma1", "gamma2", "r1bar", "r2bar", "a21"),
    switching=[[-4, 2, 2], [1, -2, 1], [2, 3, -5]],
    jumps=Jumps("nu", compensated=False),
    criteria=CRITERIA,
    extinct={"x": "I1 < 0", "y": "I2 < 0"},
    persistent={"x": "I1 > 0 and I2 < 0", "y": "I2 > 0 and I1 < 0"},
    hypotheses=HYPOTHESES,
    t_end=60,
    dt=0.01,
    scenario="A1",
    scenarios=SCENARIOS,
    notes=NOTES,
)
