"""Each paper's equations, written again in plain Python.

Each function takes a namespace of states and parameters and gives per capita growth rates.
"""

from math import cos, exp, sin


def logistic(p):
    return {"x": p.r - p.k * p.x}


def refuge_habitat(p):
    exposed = (1 - p.f) * p.x
    holling = 1 / (1 + p.a * exposed)
    ratio = exp(-p.v * p.m) / (p.y + p.rho * p.z)
    return {
        "x": p.r1 - p.k1 * p.x**p.theta1 - p.b1 * (1 - p.f) * p.z * holling,
        "y": p.r2 - p.k2 * p.y**p.theta2 - p.v - p.b2 * p.z * ratio,
        "z": p.r3 + p.c1 * exposed * holling + p.c2 * p.y * ratio - p.d - p.k3 * p.z,
    }


def mutualistic_prey(p):
    u, w = p.z / p.x, p.z / p.y
    return {
        "x": p.a1 + p.b1 * p.y / (p.k1 + p.y) - p.c1 * p.x - p.e1 * u / (1 + p.f1 * u * u),
        "y": p.a2 + p.b2 * p.x / (p.k2 + p.x) - p.c2 * p.y - p.e2 * w / (1 + p.f2 * w * w),
        "z": -p.a3 + p.e3 / (1 + p.f1 * u * u) + p.e4 / (1 + p.f2 * w * w) - p.c3 * p.z,
    }


def allee_food_chain(p):
    exposed = 1 - p.delta * p.y
    first = p.m1 * exposed / (1 + p.a1 * p.x * exposed)
    second = p.m2 / (1 + p.a2 * p.y)
    return {
        "x": p.g1 * (1 - p.x / p.K) - first * p.y,
        "y": -exp(p.g2) + p.c1 * first * p.x - second * p.z,
        "z": -exp(p.g3) + p.c2 * second * p.y * p.z / (p.z + p.h),
    }


def grassland_competition(p):
    a11, a12 = p.a11 + p.b11 * sin(p.t), p.a12 * sin(p.t) ** 2
    a21, a22 = p.a21 * cos(p.t) ** 2, p.a22 * (1 - p.b22 * cos(p.t))
    return {
        "x": p.r1 - a11 * p.x**p.theta1 - a12 * p.y,
        "y": p.r2 - a21 * p.x - a22 * p.y**p.theta2,
    }


def delay_food_chain(p):
    def felt(j, i):
        given = vars(p)
        return given[f"a{j}{i}"] * given[f"x{i}"] + given[f"mu{j}{i}"] * given[f"past{i}"]

    return {
        "x1": p.r1 - felt(1, 1) - felt(1, 2),
        "x2": -p.r2 + felt(2, 1) - felt(2, 2) - felt(2, 3),
        "x3": -p.r3 + felt(3, 2) - felt(3, 3),
    }
