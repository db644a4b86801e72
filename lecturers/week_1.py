import numpy as np

from .questions import Code, Estimate, Explanation, Number, Question, require

TITLE, LESSONS = "white noise", "0 and 1"


def unfair_coin(draw):
    gain, loss = draw(25, 90, 1), draw(20, 50, 1)
    up, down = 1 + gain / 100, 1 - loss / 100
    mean, median = (up + down) / 2, np.sqrt(up * down)
    require(mean > 1.02 and median < 0.99)
    return Question(
        "An unfair coin",
        """Each year a population grows by <<gain>>% with probability $p$, and otherwise shrinks by
        <<loss>>%.""",
        locals(),
        Number(
            """For $p = 1/2$, by what factor does the mean size change each year? Give three
            decimals.""",
            1,
            "It is the arithmetic mean of the factors: $(<<up>> + <<down>>)/2 = <<answer>>$.",
            "mean_factor",
            mean,
            {"That is the geometric mean.": median},
            tolerance=0.001,
        ),
        Number(
            """By what factor a year does the median size change, in the long run? Give three
            decimals.""",
            1,
            r"""The median population has as many good years as bad. So its factor is the geometric
            mean, $\sqrt{<<up>> \times <<down>>} = <<answer>>$.""",
            "median_factor",
            median,
            {"That is the arithmetic mean.": mean},
            tolerance=0.001,
        ),
        Number(
            "Above what $p$ does the median grow in the long run?",
            2,
            r"""The logarithm must grow on average: $p \log <<up>> + (1 - p) \log <<down>> > 0$, so
            $p > <<answer>>$.""",
            "least_p",
            np.log(down) / np.log(down / up),
            {"Above that p the mean grows, not the median.": loss / (gain + loss)},
        ),
    )


def mean_and_median(draw):
    r, sigma, x0, t = draw(0.08, 0.2, 0.01), draw(0.55, 0.85, 0.05), draw(20, 90, 5), draw(5, 10, 1)
    slope = r - sigma**2 / 2
    require(slope < -0.03)
    mean, median = x0 * np.exp(r * t), x0 * np.exp(slope * t)
    return Question(
        "The mean and the median",
        r"""Let $dx = x\,(r\,dt + \sigma\,dB)$, with $r = <<r>>$, $\sigma = <<sigma>>$ and
        $x(0) = <<x0>>$.""",
        locals(),
        Explanation(
            r"Find $d(\log x)$, and say where you use $(dB)^2 = dt$.",
            2,
            r"""To second order, $d(\log x) = dx/x - (dx)^2/(2x^2)$. Since $(dB)^2 = dt$, we have
            $(dx)^2 = \sigma^2 x^2 dt$. So $d(\log x) = (r - \sigma^2/2)\,dt + \sigma\,dB$.""",
            ("Keeps the second-order term", "Replaces (dB)² by dt, and gets the drift r − σ²/2"),
        ),
        Number(
            "Find the mean of $x(<<t>>)$.",
            1,
            "The Itô integral has mean zero, so the mean is $x(0)e^{rt} = <<answer>>$.",
            "mean_size",
            mean,
            {"That is the median.": median},
        ),
        Number(
            "Find the median of $x(<<t>>)$.",
            2,
            r"The median of $B(t)$ is 0, so it is $x(0)e^{(r - \sigma^2/2)t} = <<answer>>$.",
            "median_size",
            median,
            {
                "The Itô correction is missing.": mean,
                "The Itô correction is σ²/2, not σ².": x0 * np.exp((r - sigma**2) * t),
            },
        ),
    )


def sampling(draw):
    r, sigma, x0 = draw(0.05, 0.6, 0.01), draw(0.5, 0.9, 0.05), draw(5, 60, 1)
    return Question(
        "Sample the exact solution",
        r"""Let $dx = x\,(<<r>>\,dt + <<sigma>>\,dB)$, with $x(0) = <<x0>>$.""",
        locals(),
        Code(
            """Write a function that draws independent values of $x(t)$ from the exact solution.
            Use NumPy, and no time steps. `rng.normal(mean, sd, size)` draws normal numbers.""",
            4,
            r"""$\log x(t)$ is normal, with mean $\log x(0) + (r - \sigma^2/2)t$ and variance
            $\sigma^2 t$.""",
            '''
            def sample_sizes(t, paths, rng):
                """An array with one value of x(t) for each path."""
            ''',
            """
            r, sigma = <<r>>, <<sigma>>
            B = rng.normal(0, np.sqrt(t), paths)
            return <<x0>> * np.exp((r - sigma**2 / 2) * t + sigma * B)
            """,
            """
            for t in (0.5, 6):
                logs = np.log(sample_sizes(t, 20_000, np.random.default_rng(0)))
                assert logs.shape == (20_000,), "Return one value for each path."
                z = (logs - np.log(<<x0>>) - (<<r>> - <<sigma>>**2 / 2) * t) / (<<sigma>> * t**0.5)
                assert abs(z.mean()) < 5 / 20_000**0.5, "The mean of log x is wrong."
                assert abs(z.std() - 1) < 5 / 40_000**0.5, "The variance of log x is wrong."
            """,
            {
                "No Itô correction": (" - sigma**2 / 2", ""),
                "The variance as the standard deviation": ("np.sqrt(t)", "t"),
            },
        ),
    )


def extinction_by_noise(draw):
    r, k, t = draw(0.25, 0.6, 0.01), draw(0.5, 2, 0.1), draw(15, 30, 5)
    critical = np.sqrt(2 * r)
    sigma = round(critical - draw(0.05, 0.3, 0.05), 2)
    return Question(
        "Extinction caused by noise",
        r"""A logistic population obeys $dx = x\,[(r - kx)\,dt + \sigma\,dB]$, with $r = <<r>>$ and
        $k = <<k>>$.""",
        locals(),
        Number(
            r"Above what $\sigma$ does it go extinct?",
            1,
            r"The invasion rate $r - \sigma^2/2$ is zero at $\sigma = \sqrt{2r} = <<answer>>$.",
            "critical_noise",
            critical,
            {"The Itô correction is σ²/2, not σ².": np.sqrt(r)},
        ),
        Explanation(
            "Why does $k$ not affect that value?",
            1,
            "Extinction is decided while the population is rare, and then $kx$ is negligible.",
            ("Density dependence vanishes in a rare population",),
        ),
        Estimate(
            r"""With $\sigma = <<sigma>>$ it persists. Start it at $x = 0.2$, and estimate the
            probability that it has been below 0.01 by time <<t>>. Use at least <<paths>> paths.""",
            2,
            "It is about <<answer | round(2)>>: a persistent population is not safe from "
            "quasi-extinction.",
            "risk",
            2000,
            """
            model = sw.models.logistic().with_params(r=<<r>>, k=<<k>>, sigma=<<sigma>>)
            run = sw.simulate(model.with_initial(x=0.2), <<t>>, paths=paths, seed=seed, saves=2)
            risk = run.risk("x", below=0.01)[-1]
            standard_error = np.sqrt(risk * (1 - risk) / paths)
            """,
            {
                "That is the fraction below the threshold at the end, not at any time so far.": (
                    'run.risk("x", below=0.01)[-1]',
                    '(run["x"][:, -1] < 0.01).mean()',
                )
            },
        ),
    )


def advice(draw):
    growth = draw(4, 15, 1)
    return Question(
        "Advice to a manager",
        """
        A report says: "The expected size of this population grows by <<growth>>% a year, so it
        is safe."
        """,
        locals(),
        Explanation(
            "Reply in at most 100 words, with no formulas. Say what else you would need to know.",
            3,
            """The expected size is an average over all possible futures. A few very large ones can
            keep it high while nearly all the others decline, and the reserve will have only one
            future. Ask how much the growth varies between years, or for the geometric mean of
            the yearly factors. Even if a typical path grows, a series of bad years can take it
            very low.""",
            (
                "The mean can be dominated by rare paths",
                "Asks for the variance, or for the geometric mean",
                "Is clear to a reader who is not a mathematician",
            ),
        ),
    )


QUESTIONS = [unfair_coin, mean_and_median, sampling, extinction_by_noise, advice]
