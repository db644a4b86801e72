"""What a row of counts says of a Gaussian, one case at a time.

A count of a state with the predicted mean m and variance v gives three numbers: its log-density,
that log-density's slope in m (the score), and its negative curvature (the information).
"""

import math

import numpy as np
from numba import boolean, float64, int64, types, void

from sdewidgets.engine.compiled.native import native
from sdewidgets.engine.layout import LANES
from sdewidgets.engine.simd.lanes import floats_at, integers_at
from sdewidgets.fitting.filtering import layout as at

from .matrices import matrix, vector, work_matrix, work_vector
from .native import Job, job_type

Three = tuple[float, float, float]
_THREE = types.UniTuple(float64, 3)
_LOG_ROOT = math.log(2 * math.pi) / 2
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
_RULE = tuple(zip(_NODES.tolist(), (np.log(_WEIGHTS) + _NODES**2 / 2).tolist(), strict=True))


@native(_THREE(float64, float64))
def _normal(miss: float, v: float) -> Three:
    return -_LOG_ROOT - math.log(v) / 2 - miss * miss / (2 * v), miss / v, 1 / v


@native(_THREE(float64, float64))
def _none_seen(m: float, v: float) -> Three:
    """A Poisson zero of a state that is Gaussian itself, and empty where that is negative."""
    root = math.sqrt(v)
    z = m / root
    if z - root > 8:
        return v / 2 - m, -1.0, 0.0
    height, empty, beyond = math.exp(-z * z / 2 - _LOG_ROOT), math.erfc(z / 2**0.5) / 2, root - z
    if beyond > 30:
        missed = height / (beyond + 1 / beyond)
    else:
        missed = math.exp(v / 2 - m) * math.erfc(beyond / 2**0.5) / 2
    total = empty + missed
    score = -missed / total
    return math.log(total), score, score * score - (missed - height / root) / total


@native(_THREE(boolean, boolean, float64, float64, float64, float64))
def _by_quadrature(
    in_logs: bool, is_poisson: bool, y: float, size: float, m: float, v: float
) -> Three:
    """Integrate over the state's logarithm u, by Gauss–Hermite nodes round the peak."""
    log_y, precision = math.log(y if y > 0 else 0.5), y if is_poisson else 1 / size**2
    if in_logs:
        u = (m + v * precision * log_y) / (1 + v * precision)
    else:
        pull = v * precision / y
        u = math.log(max((m + pull) / (1 + pull / y), min(y, math.sqrt(v)) / 100))
    curvature = 1.0
    for _ in range(60):
        x = math.exp(u)
        slope, curvature = (y - x, x) if is_poisson else ((log_y - u) * precision, precision)
        if in_logs:
            slope, curvature = slope + (m - u) / v, curvature + 1 / v
        else:
            slope, curvature = (
                slope + 1 + x * (m - x) / v,
                curvature + x * max(2 * x - m, x / 4) / v,
            )
        move = max(-2.0, min(2.0, slope / curvature))
        u += move
        if not move * move * curvature > 1e-14:
            break
    width, peak = 1 / math.sqrt(curvature), math.exp(u)
    offset = (u if in_logs else peak) - m
    excess = y * math.expm1(u - log_y) if y > 0 else peak  # which keeps its digits for a huge y
    top = y * (u - log_y) - excess if is_poisson else -precision * (u - log_y) ** 2 / 2
    total = first = second = 0.0
    for node, log_weight in _RULE:
        step = node * width
        rise = peak * math.expm1(step)
        shift = step if in_logs else rise
        gain = y * step - rise if is_poisson else -precision * step * (u - log_y + step / 2)
        gain += (0.0 if in_logs else step) - shift * (offset + shift / 2) / v
        weight = math.exp(log_weight + gain)
        total, first, second = total + weight, first + weight * shift, second + weight * shift**2
    if is_poisson:
        top += y * log_y - y - math.lgamma(y + 1)
    else:
        top -= _LOG_ROOT + math.log(size) + log_y
    top += (0.0 if in_logs else u) - offset * offset / (2 * v) - _LOG_ROOT
    first, second = first / total, second / total
    information = (v - second + first * first) / (v * v)
    return top + math.log(total * width / math.sqrt(v)), (offset + first) / v, information


@native(_THREE(boolean, int64, float64, float64, float64, float64))
def weigh(in_logs: bool, error: int, y: float, size: float, m: float, v: float) -> Three:
    v, is_poisson = max(v, 0.0), error == at.POISSON
    if in_logs and not is_poisson:
        density, score, information = _normal(math.log(y) - m, v + size * size)
        return density - math.log(y), score, information
    if not is_poisson and size < 1e-7:
        return _normal(y - m, v)
    # The least variance keeps the nodes apart, and is far too small to matter.
    if in_logs:
        return _by_quadrature(True, True, y, size, m, v + 1e-10 / (1 + y))
    v += 1e-14 * (m * m + y * y) + 1e-30
    return _by_quadrature(False, is_poisson, y, size, m, v) if y > 0 else _none_seen(m, v)


@native(void(job_type, int64, int64))
def start_cases(job: Job, group: int, path: int) -> None:
    n = job.states
    for lane in range(LANES):
        case = min(group * LANES + lane, job.histories * job.sets - 1)
        history, index = divmod(case, job.sets)
        integers_at(job.cases)[lane], integers_at(job.cases)[LANES + lane] = history, index
        piece = job.pieces + 8 * (at.DRIVERS + 2 * job.drivers) * history * job.most_pieces
        place = index * job.regimes + int(floats_at(piece)[at.REGIME])
        mean, covariance = vector(path, n, at.MEAN), matrix(path, n, at.COVARIANCE)
        for i in range(n):
            floats_at(mean)[i * LANES + lane] = floats_at(job.means)[place * n + i]
        for i in range(n * n):
            floats_at(covariance)[i * LANES + lane] = floats_at(job.covariances)[place * n * n + i]
        floats_at(job.results)[(group * LANES + lane) * (1 + n + n * n)] = -math.inf


@native(float64(job_type, int64, int64, int64))
def _take_counts(job: Job, record: int, lane: int, sizes: int) -> float:
    """Condition one lane on each count in turn, and gather its `SCORE` and `INFORMATION`."""
    n, total, shift = job.states, 0.0, 8 * lane
    before = floats_at(matrix(record, n, at.COVARIANCE) + shift)
    mean = floats_at(vector(record, n, at.SMOOTHED_MEAN) + shift)
    covariance = floats_at(matrix(record, n, at.SMOOTHED_COVARIANCE) + shift)
    scores = floats_at(work_vector(job, at.SCORE) + shift)
    informations = floats_at(work_matrix(job, at.INFORMATION) + shift)
    gain = floats_at(work_vector(job, at.SPARE) + shift)
    fresh = floats_at(work_vector(job, at.RATE) + shift)  # the part that earlier counts left open
    for i in range(n):
        mean[i * LANES] = floats_at(vector(record, n, at.MEAN) + shift)[i * LANES]
        scores[i * LANES] = 0.0
    for i in range(n * n):
        covariance[i * LANES], informations[i * LANES] = before[i * LANES], 0.0
    for k in range(n):
        y = floats_at(job.counts)[k]
        if y != y:
            continue
        m, v = mean[k * LANES], covariance[(k * n + k) * LANES]
        in_logs = bool(job.in_logs >> k & 1)
        density, score, information = weigh(in_logs, job.error, y, floats_at(sizes)[k], m, v)
        total += density
        for i in range(n):
            gain[i * LANES], fresh[i * LANES] = covariance[(i * n + k) * LANES], 1.0 * (i == k)
            for j in range(n):
                fresh[i * LANES] -= informations[(i * n + j) * LANES] * before[(j * n + k) * LANES]
        for i in range(n):
            mean[i * LANES] += score * gain[i * LANES]
            scores[i * LANES] += score * fresh[i * LANES]
            for j in range(n):
                covariance[(i * n + j) * LANES] -= information * gain[i * LANES] * gain[j * LANES]
                informations[(i * n + j) * LANES] += (
                    information * fresh[i * LANES] * fresh[j * LANES]
                )
    return total


@native(void(job_type, int64, int64))
def take_counts(job: Job, group: int, record: int) -> None:
    """Write each case's log-density, mean and covariance, unless this pass has failed it."""
    n = job.states
    mean = floats_at(vector(record, n, at.SMOOTHED_MEAN))
    covariance = floats_at(matrix(record, n, at.SMOOTHED_COVARIANCE))
    for lane in range(min(LANES, job.histories * job.sets - group * LANES)):
        case = group * LANES + lane
        sizes = job.sizes + 8 * n * integers_at(job.cases)[LANES + lane]
        density = probe = _take_counts(job, record, lane, sizes)
        for i in range(n):
            probe += mean[i * LANES + lane] + covariance[(i * n + i) * LANES + lane]
        if abs(probe) < math.inf:
            result = floats_at(job.results + 8 * case * (1 + n + n * n))
            result[0] = density
            for i in range(n):
                result[1 + i] = mean[i * LANES + lane]
            for i in range(n * n):
                result[1 + n + i] = covariance[i * LANES + lane]
