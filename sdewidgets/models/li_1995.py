"""An epidemic with a latent stage, after Li and Muldowney (1995), with white noise added."""

from sdewidgets.model import Compartment, Criterion, Hypothesis, Model, Parameter, Scenario

from .entry import same_in_every_regime


def _top_eigenvalue(susceptible: str) -> str:
    return f"sqrt((eps - gamma)**2/4 + beta*eps*{susceptible}) - mu - (eps + gamma)/2"


MODEL = Model(
    "An SEIR epidemic",
    description="Susceptible individuals become exposed, then infectious, and then recover or die. "
    "The exposed and infectious classes can only become extinct together, so they have one "
    "invasion rate. The recovered class affects no other, and is omitted.",
    citation="M. Y. Li and J. S. Muldowney (1995). Global stability for the SEIR model in "
    "epidemiology. Mathematical Biosciences 125, 155-164.",
    notes=[
        "The paper has no noise. Here each compartment has a white noise of its own, in proportion "
        "to its size, and the values are chosen for teaching.",
        "With noise the invasion rate has no formula. The criteria bound it from both sides, and "
        "meet when s is 0.",
    ],
    states={
        "S": Compartment("L - beta*S*I - mu*S", noise="s*S", initial=1, label="susceptible"),
        "E": Compartment("beta*S*I - (mu + eps)*E", noise="s*E", label="exposed"),
        "I": Compartment("eps*E - (mu + gamma)*I", noise="s*I", initial=0.01, label="infectious"),
    },
    parameters={
        "L": Parameter(0.2, range=(0.02, 1), label="recruitment rate"),
        "mu": Parameter(0.2, range=(0.02, 1), label="death rate"),
        "beta": Parameter(1.5, range=(0, 4), label="transmission rate"),
        "eps": Parameter(0.5, range=(0.05, 3), label="rate of becoming infectious"),
        "gamma": Parameter(0.3, range=(0, 3), label="recovery rate"),
        "s": Parameter(0.2, range=(0, 1.5), label="noise intensity"),
    },
    featured=("beta", "s", "gamma"),
    criteria={
        "R0": Criterion(
            "beta*eps*L/(mu*(mu + eps)*(mu + gamma))",
            "The basic reproduction number, without noise.",
            "Li and Muldowney (1995)",
        ),
        "calm": Criterion(
            _top_eigenvalue("L/mu"),
            "The invasion rate without noise, which is positive exactly when R0 exceeds 1.",
            "The leading eigenvalue at the disease-free equilibrium",
        ),
        "least": Criterion(
            _top_eigenvalue("L/(mu + s**2/2)") + " - s**2/2",
            "A lower bound on the invasion rate.",
            "Itô's formula for log S, log E and log I, and Hölder's inequality",
        ),
        "most": Criterion(
            "calm - s**2/4 + (calm + mu + gamma)*min(1, s/sqrt(max(8*mu - 4*s**2, 0)))",
            "An upper bound on the invasion rate.",
            "Itô's formula for E and I weighted by the left eigenvector, and the variance of S",
        ),
    },
    extinct=dict.fromkeys("EI", "most < 0"),
    persistent=dict.fromkeys("EI", "least > 0"),
    hypotheses=[
        Hypothesis(
            "min(L, mu, eps) > 0 and min(beta, gamma, s) >= 0",
            "Recruitment, death and progression have positive rates, and no rate is negative.",
        ),
        Hypothesis(
            same_in_every_regime("L", "mu", "beta", "eps", "gamma", "s"), "No parameter switches."
        ),
    ],
    t_end=100,
    dt=0.01,
    scenario="endemic",
    scenarios={
        "endemic": Scenario("Each case causes about two more, and the disease is endemic."),
        "fades": Scenario(
            "With a fifth of the transmission rate, the disease dies out.", parameters={"beta": 0.3}
        ),
    },
)
