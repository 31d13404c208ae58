"""Prints the Arenstorf orbit's transition matrix over one period, for test/unit/variational.cpp.

It takes central differences of a Taylor method in 50 digits, from the doubles that the test uses.
"""

from decimal import Decimal, getcontext

getcontext().prec = 50
ORDER = 40
MU = Decimal(0.012277471)
EARTH = Decimal(1 - 0.012277471)
START = [Decimal(x) for x in (0.994, 0, 0, -2.00158510637908252240537862224)]
PERIOD = Decimal(17.0652165601579625588917206249)
INCREMENT = Decimal("1e-18")

Series = list[Decimal]


def product(a: Series, b: Series, n: int) -> Decimal:
    return sum(a[k] * b[n - k] for k in range(n + 1))


def inverse_cube(square: Series, known: Series, n: int) -> Decimal:
    """Coefficient n of square^(-3/2), from the earlier ones."""
    if n == 0:
        return 1 / (square[0] * square[0].sqrt())
    return sum((Decimal("-1.5") * (n - k) - k) * square[n - k] * known[k] for k in range(n)) / (n * square[0])


def taylor_series(state: list[Decimal]) -> list[Series]:
    x, y, u, v = ([value] for value in state)
    gaps, squares, pulls = ([[], []] for _ in range(3))
    for n in range(ORDER):
        ax, ay = x[n] + 2 * v[n], y[n] - 2 * u[n]
        for gap, square, pull, offset, mass in zip(gaps, squares, pulls, (MU, MU - 1), (EARTH, MU)):
            gap.append(x[n] + (offset if n == 0 else 0))
            square.append(product(gap, gap, n) + product(y, y, n))
            pull.append(inverse_cube(square, pull, n))
            ax -= mass * product(pull, gap, n)
            ay -= mass * product(pull, y, n)
        for series, rate in zip((x, y, u, v), (u[n], v[n], ax, ay)):
            series.append(rate / (n + 1))
    return [x, y, u, v]


def flow(state: list[Decimal]) -> list[Decimal]:
    left = PERIOD
    while left > 0:
        series = taylor_series(state)
        last = max(abs(each[-1]) + abs(each[-2]) for each in series)
        step = min(left, Decimal((1e-42 / float(last)) ** (1 / ORDER)))
        state = [sum(term * step**n for n, term in enumerate(each)) for each in series]
        left -= step
    return state


def column(j: int) -> list[Decimal]:
    above, below = (flow([x + (sign * INCREMENT if i == j else 0) for i, x in enumerate(START)]) for sign in (1, -1))
    return [(a - b) / (2 * INCREMENT) for a, b in zip(above, below)]


if __name__ == "__main__":
    for row in zip(*map(column, range(4))):
        print("{" + ", ".join(f"{entry:.16e}" for entry in row) + "},")
