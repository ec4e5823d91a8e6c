"""The compiled core of the gravity partials: harmonics, and their integration.

Neighbouring orders run side by side in one SIMD vector. The accelerations of one degree are
formed for a chunk of epochs, advance the six running integrals of each coefficient, and yield the
rows that fall into the chunk. Nothing of the size epochs × coefficients is ever stored.

This Legendre recursion is one of three. It keeps every coefficient apart, where that of
`solver.forces.kernel` sums a field along an orbit, and that of `gravmodel.harmonics` serves grids.
"""

import numpy as np

from gravmodel.support.kernels import compiled
from solver.numerics.lanes import WIDTH, load, spread, store
from solver.orbit.quadrature import STENCIL, running_weight, stencil_start

_CHUNK = 144
_GATHERED = 256  # rows at a time, which then stay in the fastest cache
_UNDERFLOW = 1e-250


@compiled()
def quadrature_weights(
    impulse: np.ndarray, epochs: np.ndarray, wrt_state: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the integrals' weights (epoch, 18), and each row's first sample and its weights.

    `impulse` (epoch, 6, 3) is the sampling interval times Φ⁻¹ (0, I), towards up, south and east.
    Row r is ``wrt_state[r]`` times the integrals at ``epochs[r]``, which are sorted. Its weights
    are for the six integrals before its first sample, then for the accelerations of its stencil.
    """
    count = len(impulse)
    whole = np.empty((count, 18))
    for sample in range(count):
        weight = running_weight(count - 1, sample, count)
        for element in range(18):
            whole[sample, element] = weight * impulse[sample, element // 3, element % 3]
    opening, weights = np.empty(len(epochs), np.int64), np.zeros((len(epochs), 6 + 3 * STENCIL))
    for row in range(len(epochs)):
        opening[row] = stencil_start(epochs[row], count)
        for element in range(6):
            weights[row, element] = wrt_state[row, element]
        for offset in range(STENCIL):
            sample = opening[row] + offset
            weight = running_weight(epochs[row], sample, count)
            for element in range(6):
                for axis in range(3):
                    product = wrt_state[row, element] * impulse[sample, element, axis]
                    weights[row, 6 + 3 * offset + axis] += weight * product
    return whole, opening, weights


@compiled()
def _recursion_factors(first_order: int, degrees: int) -> np.ndarray:
    """Return both factors, the degree, the order and its sign, from the sectorial degree up."""
    factors = np.zeros((5 * degrees, WIDTH))
    for above in range(degrees):
        for offset in range(WIDTH):
            order, at = first_order + offset, 5 * above
            degree = order + above
            if above:
                ratio, before = (2 * degree + 1) / (degree**2 - order**2), (degree - 1) ** 2
                factors[at, offset] = np.sqrt(ratio * (2 * degree - 1))
                factors[at + 1, offset] = np.sqrt(ratio * (before - order**2) / abs(2 * degree - 3))
            factors[at + 2, offset], factors[at + 3, offset] = degree, order
            factors[at + 4, offset] = min(order, 1)
    return factors


@compiled()
def _sectorials(place: np.ndarray, first_order: int) -> np.ndarray:
    """Return, for each epoch, the sectorial value and the two waves in longitude of each order."""
    count = place.shape[1]
    seeds, value = np.empty((3 * count, WIDTH)), np.empty(count)
    wave_cos, wave_sin = np.ones(count), np.zeros(count)
    for at in range(count):
        value[at] = place[2, at] ** 2
    for order in range(1, first_order + WIDTH + 1):
        offset = order - 1 - first_order
        for at in range(count if offset >= 0 else 0):
            seeds[3 * at, offset] = value[at]
            seeds[3 * at + 1, offset], seeds[3 * at + 2, offset] = wave_cos[at], wave_sin[at]
        factor = np.sqrt(3.0) if order == 1 else np.sqrt((2 * order + 1) / (2 * order))
        for at in range(count):
            following = value[at] * factor * (1.0 if order == 1 else place[1, at]) * place[2, at]
            value[at] = following if following > _UNDERFLOW else 0.0
            cosine, sine = wave_cos[at], wave_sin[at]
            wave_cos[at] = cosine * place[3, at] - sine * place[4, at]
            wave_sin[at] = sine * place[3, at] + cosine * place[4, at]
    return seeds


@compiled()
def _next_degree(
    accelerations: np.ndarray,
    state: np.ndarray,
    above: int,
    factors: np.ndarray,
    epochs: tuple[int, int],
    place: np.ndarray,
    seeds: np.ndarray,
) -> None:
    """Write the accelerations up, south and east that the cosine and the sine coefficients cause.

    The recursion runs on (R/r)^(n+2) P/sin θ, which keeps the east component finite at the poles.
    `state` holds that and its slope for the last two degrees, which take turns.
    """
    a, b = load(factors, 5 * above), load(factors, 5 * above + 1)
    radial, order = -1.0 - load(factors, 5 * above + 2), load(factors, 5 * above + 3)
    tesseral, older = load(factors, 5 * above + 4), 2 * (above % 2)
    for at in range(epochs[1] - epochs[0]):
        epoch, old, last = np.uint64(epochs[0] + at), 4 * at + older, 4 * at + 2 - older
        cosine, sine, ratio = place[0, epoch], place[1, epoch], place[2, epoch]
        restore, seed = tesseral * sine + (1.0 - tesseral), 3 * (epochs[0] + at)
        if above:
            value, slope = load(state, last), load(state, last + 1)
            forward, back = a * ratio, b * (ratio * ratio)
            slope = forward * (cosine * slope - sine * restore * value) - back * load(
                state, old + 1
            )
            value = forward * (cosine * value) - back * load(state, old)
        else:
            value = load(seeds, seed)
            slope = order * cosine * value
            store(state, last, spread(0.0))
            store(state, last + 1, spread(0.0))
        store(state, old, value)
        store(state, old + 1, slope)
        up, east = radial * (restore * value), order * value
        wave_cos, wave_sin = load(seeds, seed + 1), load(seeds, seed + 2)
        store(accelerations, 6 * at, up * wave_cos)
        store(accelerations, 6 * at + 1, slope * wave_cos)
        store(accelerations, 6 * at + 2, (0.0 - east) * wave_sin)
        store(accelerations, 6 * at + 3, up * wave_sin)
        store(accelerations, 6 * at + 4, slope * wave_sin)
        store(accelerations, 6 * at + 5, east * wave_cos)


@compiled()
def _integrate_chunk(
    found: np.ndarray,
    integrals: np.ndarray,
    harmonic: int,
    accelerations: np.ndarray,
    epochs: tuple[int, int],
    rows: tuple[int, int],
    quadrature: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Advance the integrals of a `harmonic`, which is even for cosines, and write its rows."""
    whole, opening, weights = quadrature
    own, row = 6 * harmonic, rows[0]
    x, y, z = load(integrals, own), load(integrals, own + 1), load(integrals, own + 2)
    u, v, w = load(integrals, own + 3), load(integrals, own + 4), load(integrals, own + 5)
    for epoch in range(epochs[0], epochs[1]):
        at = 6 * (epoch - epochs[0]) + 3 * (harmonic % 2)
        while row < rows[1] and opening[row] == epoch:
            up = weights[row, 0] * x + weights[row, 1] * y
            south = weights[row, 2] * z + weights[row, 3] * u
            east = weights[row, 4] * v + weights[row, 5] * w
            for offset in range(STENCIL):
                sample = at + 6 * offset
                up = up + weights[row, 6 + 3 * offset] * load(accelerations, sample)
                south = south + weights[row, 7 + 3 * offset] * load(accelerations, sample + 1)
                east = east + weights[row, 8 + 3 * offset] * load(accelerations, sample + 2)
            store(found, row, up + south + east)
            row += 1
        up, south = load(accelerations, at), load(accelerations, at + 1)
        east = load(accelerations, at + 2)
        x = x + whole[epoch, 0] * up + whole[epoch, 1] * south + whole[epoch, 2] * east
        y = y + whole[epoch, 3] * up + whole[epoch, 4] * south + whole[epoch, 5] * east
        z = z + whole[epoch, 6] * up + whole[epoch, 7] * south + whole[epoch, 8] * east
        u = u + whole[epoch, 9] * up + whole[epoch, 10] * south + whole[epoch, 11] * east
        v = v + whole[epoch, 12] * up + whole[epoch, 13] * south + whole[epoch, 14] * east
        w = w + whole[epoch, 15] * up + whole[epoch, 16] * south + whole[epoch, 17] * east
    store(integrals, own, x)
    store(integrals, own + 1, y)
    store(integrals, own + 2, z)
    store(integrals, own + 3, u)
    store(integrals, own + 4, v)
    store(integrals, own + 5, w)


@compiled()
def aligned(flat: np.ndarray) -> np.ndarray:
    """Make a table of all but `WIDTH` numbers, in which no vector straddles two cache lines."""
    start = (WIDTH - np.int64(flat.ctypes.data) // 8 % WIDTH) % WIDTH
    return flat[start : start + len(flat) - WIDTH].reshape(-1, WIDTH)


@compiled()
def _zeros(rows: int) -> np.ndarray:
    return aligned(np.zeros((rows + 1) * WIDTH))


@compiled()
def integrate_orders(
    out: np.ndarray,
    first_order: int,
    place: np.ndarray,
    quadrature: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Write the partials of `WIDTH` orders to `out` (harmonic, row, order).

    The harmonics are the cosine and the sine of each degree from the sectorial one up. `place`
    (5, epoch) holds cos θ, sin θ, R/r, cos λ and sin λ.
    """
    harmonics, count, opening = len(out), place.shape[1], quadrature[1]
    factors = _recursion_factors(first_order, harmonics // 2)
    seeds = _sectorials(place, first_order)
    state, accelerations = _zeros(4 * (_CHUNK + STENCIL)), _zeros(6 * (_CHUNK + STENCIL))
    integrals, first = _zeros(6 * harmonics), 0
    for start in range(0, count, _CHUNK):
        stop, last = min(start + _CHUNK, count), first
        while last < len(opening) and opening[last] < stop:
            last += 1
        chunk, rows = (start, stop), (first, last)
        reach = start, min(stop + STENCIL - 1, count)
        for harmonic in range(harmonics):
            if harmonic % 2 == 0:
                _next_degree(accelerations, state, harmonic // 2, factors, reach, place, seeds)
            _integrate_chunk(
                out[harmonic], integrals, harmonic, accelerations, chunk, rows, quadrature
            )
        first = last


@compiled()
def gather_columns(
    out: np.ndarray,
    columns: np.ndarray,
    tables: tuple[np.ndarray, ...],
    picks: tuple[np.ndarray, ...],
) -> None:
    """Write to `out` (column, row) the sum of the rows picked from each satellite's table.

    `columns` (harmonic, order) says where, unless it points outside `out`.
    """
    count = out.shape[1]
    sums = _zeros(_GATHERED)
    for harmonic in range(len(columns)):
        if columns[harmonic].max() < 0 or columns[harmonic].min() >= len(out):
            continue
        for start in range(0, count, _GATHERED):
            size = min(_GATHERED, count - start)
            for number in range(len(tables)):
                table, rows = tables[number][harmonic], picks[number][start:]
                for row in range(size):
                    before = load(sums, row) if number else spread(0.0)
                    store(sums, row, before + load(table, rows[row]))
            for offset in range(WIDTH):
                if 0 <= columns[harmonic, offset] < len(out):
                    column = out[columns[harmonic, offset], start:]
                    for row in range(size):
                        column[row] = sums[row, offset]
