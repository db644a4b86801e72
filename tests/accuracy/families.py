"""Random models that are hard on a time step.

Each family has one structure, so that it compiles once. K is the unit of its states, and y is the
species whose invasion rate is measured. Nothing is quicker than the reference step can follow.
"""

import math

import numpy as np

import sdewidgets as sw

T_END = 20


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.unit = self.size(1e-12, 1e12)

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def size(self, low, high):
        """Uniform in the logarithm."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def either(self, *choices):
        return choices[self.random.integers(len(choices))]

    def noise(self, most=0.8):
        return self.either(0, *[self.size(0.02, most)] * 3)

    def chain(self):
        """Two regimes that alternate slowly or quickly, or of which the second is rare."""
        slow, quick = self.size(0.1, 3), self.size(5, 100)
        into, out = self.either(
            (slow, slow * self.size(0.3, 3)),
            (quick, quick * self.size(0.3, 3)),
            (self.size(0.02, 0.2), self.size(1, 30)),
        )
        return [[-into, into], [out, -out]]

    def model(self, name, states, parameters, **pieces):
        return sw.Model(name, states, parameters | {"K": self.unit}, t_end=T_END, **pieces)

    def consumer(self, food):
        return sw.Species(f"{food} - d - y/K", "tau", initial="0.1*K")

    def mortality(self, low=0.2, high=1.4):
        return {"d": self.between(low, high), "tau": self.noise(0.3)}


def regimes(draw):
    states = {
        "x": sw.Species("r*(1 - x/(a*K) - 0.3*y/K)", "sigma", initial="x0*K"),
        "y": sw.Species("g*(1 - c*x/K - y/K)", initial="0.2*K"),
    }
    parameters = {
        "r": [draw.size(0.3, 5), draw.either(draw.size(0.3, 5), draw.size(5, 1000))],
        "a": [draw.size(0.4, 2), draw.size(0.4, 2)],
        "g": [draw.size(0.3, 5), draw.size(0.3, 5)],
        "c": [draw.size(0.5, 2), draw.size(0.5, 2)],
        "sigma": draw.noise(0.6),
        "x0": draw.size(0.01, 5),
    }
    return draw.model("regimes", states, parameters, switching=draw.chain())


def inflow(draw):
    states = {
        "S": sw.Species("m*K/S - m - v - b*y/K", "sigma", initial="K"),
        "V": sw.Species("v*S/V - m", initial="V0*K"),
        "y": draw.consumer("b*(S + 0.2*V)/K"),
    }
    rate = draw.size(0.002, 20)
    parameters = {
        "m": draw.size(0.3, 3),
        "v": [draw.either(0, rate / 3), rate],
        "b": draw.size(0.5, 4),
        "sigma": draw.noise(0.3),
        "V0": draw.either(draw.size(1e-4, 0.02), draw.size(0.02, 1)),
    }
    return draw.model("inflow", states, parameters | draw.mortality(), switching=draw.chain())


def square_root(draw):
    states = {
        "v": sw.Species("k*(K - v)/v", "xi*sqrt(K/v)", initial="K"),
        "y": draw.consumer("2*v/(K + v)"),
    }
    k = draw.size(0.3, 100)
    # Feller's ratio 2k/xi**2 is above 1 where v cannot reach zero.
    parameters = {"k": k, "xi": math.sqrt(2 * k / draw.size(3, 300))}
    return draw.model("square root", states, parameters | draw.mortality())


def uptake(draw):
    states = {
        "u": sw.Variable("q*(K - 6*K*u/(K + abs(u)))", "sigma*sqrt(K*abs(u))", initial="u0*K"),
        "y": draw.consumer("5*u/(K + abs(u))"),
    }
    parameters = {"q": draw.size(0.1, 200), "sigma": draw.noise(0.3), "u0": draw.size(0.05, 3)}
    return draw.model("uptake", states, parameters | draw.mortality())


def pulses(draw):
    states = {
        "x": sw.Species("r*(1 - x/K) - h*pulse + a*sin(f*t)", "sigma", initial="K"),
        "y": draw.consumer("x/K - e*pulse"),
    }
    period = draw.either(1, 1, 0.5, 2, draw.size(0.3, 3))
    parameters = {
        "r": draw.size(1, 5),
        "P": period,
        "w": draw.either(draw.size(3e-4, 0.01), draw.size(0.01, 0.2)),
        "date": draw.either(0.5, 0.505, 0.5025, draw.between(0, 1)),
        "h": draw.either(0, draw.between(0, 0.7)) * period,
        "e": draw.either(0, draw.between(0, 0.7)) * period,
        "a": draw.either(0, draw.size(0.2, 3)),
        "f": 2 * math.pi * draw.either(1, 12, 100, draw.size(0.3, 50)),
        "sigma": draw.noise(0.5),
    }
    pulse = "exp(-(P*sin(pi*(t - date)/P)/(pi*w))**2)/(w*sqrt(pi))"
    return draw.model(
        "pulses", states, parameters | draw.mortality(0.1, 1), definitions={"pulse": pulse}
    )


def delays(draw):
    states = {
        "x": sw.Species("r*(1 - (p*past + (1 - p)*recent)/K)", "sigma", initial="x0*K"),
        "y": draw.consumer("2*recent/(K + recent)"),
    }
    r = draw.size(0.5, 30)
    parameters = {
        "r": r,
        "lag": draw.between(0.05, 1.9) / r,  # beyond pi/2, x alone would cycle
        "p": draw.either(1, draw.between(0, 1)),
        "a": draw.size(max(r, 5), 2000),
        "sigma": draw.noise(0.3),
        "x0": draw.size(0.2, 2),
    }
    past = {"past": sw.Delay("x", "lag"), "recent": sw.Delay("x", "8/a", "a*exp(a*s)")}
    return draw.model("delays", states, parameters | draw.mortality(), delays=past)


def cycles(draw):
    """Prey and a predator that may cycle, under catastrophes and a wandering growth rate."""
    states = {
        "x": sw.Species("s*(g - x/(C*K) - z/(K + x))", "sigma", "-loss*mark", initial="K"),
        "z": sw.Species("s*(x/(K + x) - 0.4)", initial="K"),
        "g": sw.OU(1, "pull", "wander*sqrt(2*pull)"),
        "y": draw.consumer("z/(K + z) + x/(K + x)"),
    }
    parameters = {
        "s": draw.size(0.5, 30),
        "C": draw.between(1, 3.5),
        "sigma": draw.noise(0.3),
        "loss": draw.between(0, 0.8),
        "nu": draw.either(0, draw.size(0.1, 2)),
        "pull": draw.size(0.5, 500),
        "wander": draw.noise(0.4),
    }
    return draw.model("cycles", states, parameters | draw.mortality(), jumps=sw.Jumps("nu"))


def _epidemic(draw):
    speed = draw.size(1, 60)
    return {
        "g": speed,
        "b": speed * draw.size(1.2, 6),
        "w": speed * draw.either(0, draw.size(0.005, 0.1)),
        "a": draw.either(0, draw.between(0, 0.3)),
        "I0": draw.size(1e-6, 1e-2),
        "sigma": draw.noise(0.3) * math.sqrt(speed) / 2,
    } | draw.mortality()


def outbreak(draw):
    """One large wave, whose height is the sum of many steps' small errors, and perhaps more."""
    states = {
        "S": sw.Species("w*(K/S - 1) - b*(1 + a*sin(t))*I/K", initial="K"),
        "I": sw.Species("b*(1 + a*sin(t))*S/K - g", "sigma", initial="I0*K"),
        "y": draw.consumer("2*S/K"),
    }
    return draw.model("outbreak", states, _epidemic(draw))


def plain_outbreak(draw):
    """The same without logarithms."""
    states = {
        "S": sw.Variable("w*(K - S) - b*(1 + a*sin(t))*S*I/K", initial="K"),
        "I": sw.Variable("b*(1 + a*sin(t))*S*I/K - g*I", "sigma*I", initial="I0*K"),
        "y": draw.consumer("2*S/K"),
    }
    return draw.model("plain outbreak", states, _epidemic(draw))


def boom_and_bust(draw):
    """Far from their equilibrium, under quick or slow switching, prey overshoot with a lag."""
    states = {
        "x": sw.Species("s*(r - c*past/K - z/K)", "sigma*sqrt(s)", initial="x0*K"),
        "z": sw.Species("s*(x/K - 0.5 - 0.1*z/K)", initial="z0*K"),
        "y": draw.consumer("2*z/(K + z)"),
    }
    s = draw.size(0.5, 30)
    parameters = {
        "s": s,
        "r": [1, draw.between(0.3, 1.5)],
        "c": draw.size(0.1, 1),
        "lag": draw.size(0.02, 0.5) / s,
        "sigma": draw.noise(0.3),
        "x0": draw.size(1e-3, 2),
        "z0": draw.size(1e-3, 2),
    }
    pieces = {"delays": {"past": sw.Delay("x", "lag")}, "switching": draw.chain()}
    return draw.model("boom and bust", states, parameters | draw.mortality(), **pieces)


def compartments(draw):
    """Two of them start empty, and one has demographic noise."""
    states = {
        "S": sw.Compartment("m*(K - S) - v*S + w*V", "xi*sqrt(m*K*S)", initial="K"),
        "V": sw.Compartment("v*S - (m + w + q)*V", "sigma*V"),
        "R": sw.Compartment("q*V - m*R"),
        "y": draw.consumer("(S + 2*R)/K"),
    }
    parameters = {
        "m": draw.size(0.3, 10),
        "v": [draw.either(0, draw.size(0.1, 5)), draw.size(0.1, 300)],
        "w": draw.size(0.1, 30),
        "q": draw.size(0.1, 100),
        "xi": draw.noise(3),  # beyond 1.4, S reaches zero
        "sigma": draw.noise(),
    }
    return draw.model("compartments", states, parameters | draw.mortality(), switching=draw.chain())


def harvests(draw):
    """A stock regrows between dated harvests, and crashes more often when it is crowded."""
    states = {
        "x": sw.Species("r*(1 - x/K) - 0.2*y/K", "sigma", initial="x0*K"),
        "y": draw.consumer("1.5*x/K"),
    }
    events = {
        "harvest": sw.Event({"x": "-h*x"}, every="P"),
        "crash": sw.Event({"x": "-loss*x"}, rate="nu*(x/K)**2"),
    }
    r = draw.size(1, 200)
    parameters = {
        "r": r,
        "P": draw.size(3, 30) / r,
        "h": draw.between(0, 0.9),
        "loss": draw.between(0, 0.8),
        "nu": draw.either(0, r * draw.size(0.01, 1)),
        "sigma": draw.noise(0.5),
        "x0": draw.size(0.01, 2),
    }
    return draw.model("harvests", states, parameters | draw.mortality(), events=events)


FAMILIES = (
    *(regimes, inflow, square_root, uptake, pulses, delays, cycles),
    *(outbreak, plain_outbreak, boom_and_bust, compartments, harvests),
)


def drawn(number):
    """The model with this number."""
    return FAMILIES[number % len(FAMILIES)](Draw(number))
