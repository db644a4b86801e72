import numpy as np

from .questions import Code, Estimate, Explanation, Number, Question, require

TITLE, LESSONS = "invasion rates, and a model of your own", "11 and 12"


def noisy_resident(draw):
    r, s, a, b = (
        draw(0.9, 1.5, 0.05),
        draw(0.5, 1.1, 0.05),
        draw(0.3, 0.7, 0.05),
        draw(0.8, 1.2, 0.05),
    )
    sigma = draw(0.6, 1.2, 0.05)
    average = r - sigma**2 / 2
    # y is excluded without noise, and noise lets both invade.
    require(s - b * r < -0.1 and s - b * average > 0.08 and average - a * s > 0.08)
    return Question(
        "Invading a noisy resident",
        r"""
        Two species compete, with $\sigma = <<sigma>>$:

        $$dx = x\,(<<r>> - x - <<a>>\,y)\,dt + \sigma x\,dB, \qquad dy = y\,(<<s>> - y -
        <<b>>\,x)\,dt.$$
        """,
        locals(),
        Number(
            "Find the time average of $x$ when $y$ is absent.",
            1,
            r"$\log x$ has no trend, so $\bar x = <<r>> - \sigma^2/2 = <<answer>>$.",
            "resident_average",
            average,
            {"The Itô correction is missing.": r},
        ),
        Number(
            "Find the invasion rate of $y$.",
            2,
            r"$<<s>> - <<b>>\,\bar x = <<answer>>$.",
            "rate_of_y",
            s - b * average,
            {"The Itô correction is missing.": s - b * r, "The resident is missing.": s},
            tolerance=0.003,
        ),
        Number(
            "Find the invasion rate of $x$.",
            1,
            r"""Alone, $y$ is at its equilibrium <<s>>. So the rate is
            $<<r>> - \sigma^2/2 - <<a * s>> = <<answer>>$.""",
            "rate_of_x",
            average - a * s,
            {"The Itô correction is missing.": r - a * s},
            tolerance=0.003,
        ),
        Number(
            r"Without noise, $y$ is excluded. Above what $\sigma$ can it invade?",
            2,
            r"$<<s>> - <<b>>\,(<<r>> - \sigma^2/2) > 0$ when $\sigma > <<answer>>$.",
            "least_noise",
            np.sqrt(2 * (r - s / b)),
            {
                "That is σ², not σ.": 2 * (r - s / b),
                "That is where x can no longer invade.": np.sqrt(2 * (r - a * s)),
            },
        ),
    )


def type_a_model(draw):
    r, sigma, attack = draw(0.8, 1.4, 0.05), draw(0.7, 1.1, 0.05), draw(1.5, 3, 0.1)
    h, death = draw(0.3, 0.8, 0.05), draw(0.2, 0.8, 0.05)
    average = r - sigma**2 / 2
    require(average > 0.3)
    at_mean = attack * average / (h + average) - death
    return Question(
        "Type a model",
        r"""
        A prey $x$ and a predator $y$ both start at 0.5, and obey

        $$dx = \Big[x\,(<<r>> - x) - \frac{<<attack>>\,xy}{<<h>> + x}\Big]dt + \sigma x\,dB,
        \qquad dy = \Big[\frac{<<attack>>\,xy}{<<h>> + x} - <<death>>\,y\Big]dt.$$
        """,
        locals(),
        Code(
            'Write a function that returns this model. Call the states `"x"` and `"y"`.',
            5,
            "A `Species` takes per capita terms, so divide each equation by its own state.",
            '''
            def predator_and_prey(sigma):
                """The sw.Model with this noise intensity."""
            ''',
            """
            prey = sw.Species("<<r>> - x - <<attack>>*y/(<<h>> + x)", noise="sigma", initial=0.5)
            predator = sw.Species("<<attack>>*x/(<<h>> + x) - <<death>>", initial=0.5)
            return sw.Model("Predator and prey", {"x": prey, "y": predator}, {"sigma": sigma})
            """,
            """
            run = sw.simulate(predator_and_prey(0.0), 1, dt=0.0005)
            x, y = run["x"][0], run["y"][0]
            assert np.allclose([x[0], y[0]], 0.5), "Both species start at 0.5."
            eaten = <<attack>> * x * y / (<<h>> + x)
            for size, drift in [(x, x * (<<r>> - x) - eaten), (y, eaten - <<death>> * y)]:
                assert abs(np.gradient(size, run.t) - drift).max() < 0.01, "A drift is wrong."
            run = sw.simulate(predator_and_prey(0.6), 0.01, dt=0.001, paths=4000)
            noise = [np.log(run[name][:, -1]).std() / 0.01**0.5 for name in "xy"]
            assert np.allclose(noise, [0.6, 0], atol=0.04), "The noise is wrong."
            """,
            {
                "A total where a per capita term belongs": ("*y/(", "*x*y/("),
                "The variance as the noise": ('noise="sigma"', 'noise="sigma**2"'),
            },
        ),
        Estimate(
            r"""Estimate the predator's invasion rate at $\sigma = <<sigma>>$, with
            `sw.invasion_rate`.""",
            3,
            "It is about <<answer | round(2)>>.",
            "predator_rate",
            64,
            """
            prey = sw.Species("<<r>> - x - <<attack>>*y/(<<h>> + x)", noise="sigma", initial=0.5)
            predator = sw.Species("<<attack>>*x/(<<h>> + x) - <<death>>", initial=0.5)
            model = sw.Model("Predator and prey", {"x": prey, "y": predator}, {"sigma": <<sigma>>})
            rate = sw.invasion_rate(model, "y", paths=paths, seed=seed)
            predator_rate, standard_error = rate.value, rate.stderr
            """,
            {
                "That is the growth rate at the prey's mean, not the mean growth rate.": (
                    "= rate.value",
                    f"= {at_mean}",
                )
            },
        ),
        Explanation(
            """At the prey's time average, the predator's per capita growth rate is <<at_mean>>.
            Why is your estimate lower?""",
            1,
            """The functional response is concave, so its average over a fluctuating prey is less
            than its value at the average (Jensen's inequality).""",
            (
                "The response saturates, so the mean of the function is below the function of the "
                "mean",
            ),
        ),
    )


def conjecture(draw):
    return Question(
        "A conjecture of your own",
        """Type a model that is in no lesson, with at least one kind of noise. Add code cells as
        you need them.""",
        locals(),
        Explanation(
            """State a conjecture about persistence that could be false, and say what would refute
            it. Try to refute it with a sweep. Report the result, with confidence intervals, the
            step and the seed.""",
            5,
            """There is no single answer, and a refuted conjecture earns as much as one that
            stands. For example: "More noise on one species never helps another." The model of
            question 1 refutes it.""",
            (
                "A model that runs, with each term explained",
                "A conjecture, and what would refute it",
                "A sweep that goes where the conjecture might fail",
                "Confidence intervals, the step and the seed",
                "A conclusion that claims no more than was shown",
            ),
        ),
    )


QUESTIONS = [noisy_resident, type_a_model, conjecture]
