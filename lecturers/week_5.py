import numpy as np

from .questions import Code, Estimate, Explanation, Number, Question, require

TITLE, LESSONS = "food chains and competitors", "8, 9 and 10"


def allee_effect(draw):
    gain, death, h = draw(0.06, 0.2, 0.01), draw(0.015, 0.05, 0.005), draw(0.2, 0.9, 0.02)
    require(gain > 2 * death)
    return Question(
        "An Allee threshold",
        r"""In lesson 8, the top predator's mean per capita growth rate is $c_2 G\,z/(z + h) - D_3$.
        Hold its food constant, so that $c_2 G = <<gain>>$, with $D_3 = <<death>>$ and
        $h = <<h>>$.""",
        locals(),
        Number(
            "Below what size does it decline?",
            2,
            "$c_2 G z = D_3(z + h)$ at $z = h D_3/(c_2 G - D_3) = <<answer>>$.",
            "allee_threshold",
            h * death / (gain - death),
            {"You left z out of the denominator.": h * death / gain},
        ),
        Explanation(
            """Can more food make its invasion rate positive? What follows for a plan to release a
            few animals?""",
            2,
            """No: the invasion rate is $-D_3$ for any $G$. More food lowers the Allee threshold,
            but not to zero. One large release can succeed where several small ones fail.""",
            (
                "The invasion rate is −D₃, whatever the food",
                "A release must exceed the Allee threshold",
            ),
        ),
    )


def helpful_jumps(draw):
    r, gain = draw(-0.5, -0.1, 0.02), draw(15, 60, 5)
    return Question(
        "Jumps that help",
        r"""In lesson 9, grass alone has the invasion rate
        $\bar r_1 + \nu\,\langle \log(1 + \gamma_1) \rangle$. Let $\bar r_1 = <<r>>$, and let
        every jump add <<gain>>% to the grass.""",
        locals(),
        Number(
            r"Above what jump rate $\nu$ does grass alone persist?",
            2,
            r"$\nu > <<(-r)>>/\log <<1 + gain / 100>> = <<answer>>$.",
            "least_rate",
            -r / np.log(1 + gain / 100),
            {"A jump adds log(1 + γ) to log x, not γ.": -100 * r / gain},
            """
            model = sw.models.grassland_competition()
            model = model.with_params(r1bar=<<r>>, gamma1=<<gain / 100>>)
            at_0, at_1 = (sw.thresholds(model.with_params(nu=nu))["I1"].value for nu in (0, 1))
            least_rate = at_0 / (at_0 - at_1)  # the invasion rate is linear in nu
            """,
        ),
        Explanation(
            r"Why is there no Itô correction for the noise $\sigma_1$ on the growth rate?",
            1,
            r"""The noise drives the Ornstein–Uhlenbeck rate, and $dx$ has no term in $dB$. So
            $\log x$ is an ordinary integral of that rate, whose time average is $\bar r_1$.""",
            ("The equation for x has no white noise, so log x integrates the rate",),
        ),
    )


def time_averages(draw):
    r, death = draw(0.6, 1.2, 0.05), draw(0.15, 0.4, 0.05)
    a, b, c, d = (
        draw(0.2, 0.5, 0.05),
        draw(0.2, 0.5, 0.05),
        draw(0.4, 0.8, 0.05),
        draw(0.2, 0.5, 0.05),
    )
    sigma = draw(0.3, 0.7, 0.05)

    def grazer(growth):
        return (c * growth - a * death) / (a * d + b * c)

    plant, least = r - sigma**2 / 2, a * death / c
    require(grazer(plant) > 0.3)
    return Question(
        "Time averages without solving",
        r"""
        A plant $x_1$ and a grazer $x_2$ obey

        $$dx_1 = x_1\,[(<<r>> - <<a>>\,x_1 - <<b>>\,x_2)\,dt + \sigma\,dB], \qquad dx_2 =
        x_2\,(-<<death>> + <<c>>\,x_1 - <<d>>\,x_2)\,dt.$$
        """,
        locals(),
        Number(
            r"Both persist at $\sigma = <<sigma>>$. Find the long-run time average of the grazer.",
            2,
            r"""Neither logarithm has a trend, so $<<plant>> = <<a>>\,\bar x_1 + <<b>>\,\bar x_2$
            and $<<death>> = <<c>>\,\bar x_1 - <<d>>\,\bar x_2$. These give
            $\bar x_2 = <<answer>>$.""",
            "grazer_average",
            grazer(plant),
            {"The Itô correction is missing.": grazer(r)},
        ),
        Number(
            r"Raise $\sigma$. At what value does the first species go extinct?",
            2,
            r"""The grazer goes first, although the noise acts on the plant. It needs
            $\bar x_1 > <<death / c>>$, so $<<r>> - \sigma^2/2 > <<least>>$, or
            $\sigma < <<answer>>$.""",
            "critical_noise",
            np.sqrt(2 * (r - least)),
            {"That is where the plant goes extinct. The grazer goes first.": np.sqrt(2 * r)},
        ),
        Code(
            r"""Write a function that gives both time averages for any $\sigma$. An extinct species
            has average 0.""",
            4,
            "There are three cases: both persist, the plant persists alone, and neither persists.",
            '''
            def long_run_averages(sigma):
                """The time averages of the plant and of the grazer, as a pair."""
            ''',
            """
            growth = <<r>> - sigma**2 / 2
            plant, grazer = np.linalg.solve([[<<a>>, <<b>>], [<<c>>, -<<d>>]], [growth, <<death>>])
            if grazer > 0:
                return plant, grazer
            return max(growth, 0) / <<a>>, 0
            """,
            """
            for sigma in np.linspace(0, 2, 81):
                x1, x2 = long_run_averages(sigma)
                plant = <<r>> - sigma**2 / 2 - <<a>> * x1 - <<b>> * x2
                grazer = <<c>> * x1 - <<d>> * x2 - <<death>>
                for average, rate in [(x1, plant), (x2, grazer)]:
                    # A species has no trend, or it is extinct and cannot invade.
                    right = abs(rate) < 0.003 and average > -0.003 or average == 0 and rate < 0
                    assert right, f"The averages are wrong at sigma = {sigma:g}."
            """,
            {
                "No Itô correction": (" - sigma**2 / 2", ""),
                "Negative averages": ("grazer > 0", "True"),
            },
        ),
    )


def theorem_and_simulation(draw):
    death = draw(0.3, 0.9, 0.02)
    return Question(
        "Test the theorem",
        """Take `sw.models.delay_food_chain("case-1")`, and set the death rate of the second
        species to `r2=<<death>>`.""",
        locals(),
        Estimate(
            """Estimate the time average of the top predator $x_3$ between times 100 and 300. Use
            at least <<paths>> paths.""",
            2,
            "It is about <<answer | round(2)>>.",
            "predator_average",
            64,
            """
            model = sw.models.delay_food_chain("case-1").with_params(r2=<<death>>)
            run = sw.simulate(model, 300, paths=paths, seed=seed)
            averages = run.time_average("x3", after=100)
            predator_average = averages.mean()
            standard_error = averages.std(ddof=1) / np.sqrt(paths)
            """,
            {"That is the second species.": ('"x3"', '"x2"')},
        ),
        Explanation(
            """Compare it with the theorem's value, from `sw.thresholds(model).mean_bounds("x3")`.
            Why leave out the start of the run? Name one thing that a manager needs and the
            theorem does not give.""",
            3,
            """They agree to within a few standard errors. The theorem describes a limit, and the
            start depends on the initial values. It says nothing of how low a population falls,
            or of how long the average takes to converge.""",
            (
                "A comparison that uses a standard error",
                "The start is a transient",
                "A limitation, such as the risk of quasi-extinction",
            ),
        ),
    )


QUESTIONS = [allee_effect, helpful_jumps, time_averages, theorem_and_simulation]
