import numpy as np

from .questions import Code, Explanation, Number, Question, require

TITLE, LESSONS = "individuals and proofs", "13, 14 and 17"


def births_and_deaths(draw):
    b, d, size, n = draw(1.3, 2.5, 0.1), draw(0.6, 1.2, 0.1), draw(15, 40, 1), draw(2, 6, 1)
    births, deaths = b * n * (1 - n / size), d * n
    require(births > 1.1 * deaths and (d / b) ** n > 0.02)
    return Question(
        "Births and deaths",
        r"""A herd of $n$ has births at total rate $<<b>>\,n\,(1 - n/<<size>>)$, and deaths at total
        rate $<<d>>\,n$. Now $n = <<n>>$.""",
        locals(),
        Number(
            "What is the mean waiting time to the next event?",
            1,
            """The rates are <<births>> and <<deaths>>. The mean is the reciprocal of their sum,
            <<answer>>.""",
            "mean_wait",
            1 / (births + deaths),
            {"Add the two rates.": 1 / (births - deaths)},
        ),
        Number(
            "What is the probability that it is a birth?",
            1,
            "$<<births>>/<<births + deaths>> = <<answer>>$.",
            "birth_probability",
            births / (births + deaths),
            {"The density dependence is missing.": b / (b + d)},
        ),
        Number(
            """Ignore the density dependence. What is the extinction probability of the resulting
            branching process?""",
            1,
            """Each of the <<n>> lineages ends with probability $<<d>>/<<b>>$, independently:
            <<answer>>.""",
            "extinction_probability",
            (d / b) ** n,
            {"That is for one individual.": d / b},
        ),
        Explanation(
            "With the density dependence, what is the probability of eventual extinction, and why?",
            1,
            """It is 1. The size is bounded, a series of deaths is possible from any size, and zero
            is absorbing.""",
            ("One, because the states are finitely many and zero is absorbing",),
        ),
        Code(
            """Write one step of Gillespie's method for this herd. `rng.exponential(mean)` draws a
            waiting time, and `rng.random()` a uniform number between 0 and 1.""",
            4,
            """The waiting time is exponential with the total rate. Each event is chosen in
            proportion to its rate.""",
            '''
            def next_event(n, rng):
                """The waiting time and the new size, as a pair, for 0 < n <= <<size>>."""
            ''',
            """
            births, deaths = <<b>> * n * (1 - n / <<size>>), <<d>> * n
            total = births + deaths
            return rng.exponential(1 / total), n + (1 if rng.random() < births / total else -1)
            """,
            """
            rng = np.random.default_rng(0)
            for n in (1, <<size - 3>>):
                waits, sizes = np.array([next_event(n, rng) for _ in range(10_000)]).T
                births, deaths = <<b>> * n * (1 - n / <<size>>), <<d>> * n
                waits, p = waits * (births + deaths), births / (births + deaths)
                assert set(sizes) == {n - 1, n + 1}, "An event changes the size by one."
                assert abs(waits.mean() - 1) < 0.05, "The mean waiting time is wrong."
                assert abs(waits.std() - 1) < 0.08, "The waiting time is not exponential."
                assert abs((sizes > n).mean() - p) < 0.025, "The probability of a birth is wrong."
            """,
            {
                "The rate as the mean": ("1 / total", "total"),
                "A fixed waiting time": ("rng.exponential", ""),
                "Births and deaths exchanged": ("() <", "() >"),
            },
        ),
    )


def larger_reserve(draw):
    size, factor = draw(15, 40, 5), draw(5, 20, 1)
    power = np.log2(factor)
    return Question(
        "A larger reserve",
        """Doubling a reserve from $K = <<size>>$ to $K = <<2 * size>>$ has multiplied the mean
        time to extinction by <<factor>>.""",
        locals(),
        Number(
            """Suppose that the noise is demographic, so that the time is proportional to $e^{cK}$.
            By what factor does a second doubling multiply it?""",
            1,
            """Each further <<size>> multiplies it by <<factor>>, and the second doubling adds
            twice that: <<answer>>.""",
            "second_doubling",
            factor**2,
            {"That is the answer for a power of K.": factor},
        ),
        Number(
            r"""Suppose instead that the noise is environmental, so that the time is proportional to
            $K^{2r/\sigma^2 - 1}$. What does the exponent become if $\sigma^2$ is halved?""",
            1,
            r"""The exponent is $\log_2 <<factor>> = <<power>>$. So $2r/\sigma^2$ doubles from
            <<power + 1>>, and it becomes <<answer>>.""",
            "new_exponent",
            2 * power + 1,
            {"It is 2r/σ² that doubles, not the exponent.": 2 * power},
        ),
    )


def stationary_density(draw):
    r, k, sigma = draw(0.8, 1.6, 0.05), draw(1.5, 4, 0.5), draw(0.5, 1, 0.05)
    require(r - sigma**2 > 0.2)
    return Question(
        "A stationary density",
        r"""Let $dx = x\,[(r - kx^2)\,dt + \sigma\,dB]$, with $k > 0$.""",
        locals(),
        Explanation(
            """Set the probability flux to zero, and find the stationary density up to a constant
            factor. When can it be normalised?""",
            2,
            r"""Zero flux gives $[\log(\sigma^2 x^2 p)]' = 2r/(\sigma^2 x) - 2kx/\sigma^2$. So $p
            \propto x^{2r/\sigma^2 - 2} e^{-kx^2/\sigma^2}$. It is integrable at zero if $r >
            \sigma^2/2$.""",
            ("The density", "The condition r > σ²/2"),
        ),
        Number(
            r"""Let $r = <<r>>$, $k = <<k>>$ and $\sigma = <<sigma>>$. At what $x$ is the density
            highest?""",
            1,
            r"At $\sqrt{(r - \sigma^2)/k} = <<answer>>$.",
            "mode",
            np.sqrt((r - sigma**2) / k),
            {"That is the mode of log x, not of x.": np.sqrt((r - sigma**2 / 2) / k)},
        ),
        Number(
            "Find the stationary mean of $x^2$.",
            2,
            r"$\log x$ has no trend, so it is $(r - \sigma^2/2)/k = <<answer>>$.",
            "mean_square",
            (r - sigma**2 / 2) / k,
            {"The Itô correction is missing.": r / k},
            """
            model = sw.Model("Squared", {"x": sw.Species("<<r>> - <<k>>*x**2", noise=<<sigma>>)})
            law = sw.stationary_distribution(model, method="kolmogorov")
            mean_square = law.mean("x") ** 2 + law.std("x") ** 2
            """,
        ),
    )


def lyapunov_function(draw):
    a = draw(3, 6, 1)
    return Question(
        "A Lyapunov function",
        r"""A population with an Allee effect obeys
        $dx = x\,[(<<a>>x - 1 - x^2)\,dt + \sigma\,dB]$.""",
        locals(),
        Explanation(
            r"""For $V = x - \log x$, find $LV$. Is it bounded above? Is it negative near both
            boundaries? What does each answer prove?""",
            3,
            r"""$LV = (x - 1)(<<a>>x - 1 - x^2) + \sigma^2/2$. It is bounded above, so the solution
            is global and positive. It tends to $1 + \sigma^2/2$ at zero, so this $V$ does not
            give a stationary distribution. That alone proves nothing, but here the invasion
            rate is negative.""",
            (
                "Both terms of LV",
                "It is bounded above, so there is a global positive solution",
                "It is positive near zero, and a function that fails proves nothing",
            ),
        ),
    )


def m_matrix(draw):
    good, bad = draw(0.5, 1.2, 0.1), draw(-1.5, -0.4, 0.1)
    q1, q2 = draw(0.2, 0.8, 0.1), draw(1, 3, 0.1)
    require(q2 * good + q1 * bad > 0.2)
    return Question(
        "An M-matrix",
        r"""
        A rare population has no white noise. It grows at rate $\beta_1 = <<good>>$ in regime 1
        and $\beta_2 = <<bad>>$ in regime 2, and

        $$Q = \begin{pmatrix} -<<q1>> & <<q1>> \\ <<q2>> & -<<q2>> \end{pmatrix}, \qquad
        A(\theta) = \operatorname{diag}(\theta\beta_1, \theta\beta_2) - Q.$$
        """,
        locals(),
        Number(
            r"""$A(\theta)$ is a nonsingular M-matrix for small $\theta > 0$, which bounds the mean
            of $x^{-\theta}$. At what $\theta$ does it stop being one?""",
            2,
            r"""Both leading principal minors must be positive. The first always is, and the
            determinant is $\theta\,(<<q2 * good + q1 * bad>> -
            <<(-good * bad)>>\,\theta)$. So $\theta < <<answer>>$.""",
            "largest_theta",
            -(q2 * good + q1 * bad) / (good * bad),
            {"A positive diagonal is not enough. Use the determinant.": -q2 / bad},
        ),
    )


QUESTIONS = [births_and_deaths, larger_reserve, stationary_density, lyapunov_function, m_matrix]
