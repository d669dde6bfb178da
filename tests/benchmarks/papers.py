"""The figures of docs/papers.md. Run it as `python -m tests.benchmarks.papers`."""

from sympy.abc import x

from sympy_agcd import approx_decompose, approx_div, approx_factor, approx_gcd, nearest_singular

from .. import cases

SINGULAR = {"keep": "leading", "field": "complex"}
PUBLISHED = {
    "Duan 4.1": (approx_gcd, cases.DUAN_1, {"degree": 1}),
    "Duan 4.1, leading kept": (approx_gcd, cases.DUAN_1, {"degree": 1, "keep": "leading"}),
    "Duan 4.2": (approx_gcd, cases.DUAN_2, {"degree": 1}),
    "Duan 4.3": (approx_gcd, cases.DUAN_3, {"degree": 1}),
    "Duan 4.4": (approx_gcd, cases.DUAN_4, {"degree": 2}),
    "Duan 4.5": (approx_gcd, cases.DUAN_5, {"degree": 2}),
    "Kaltofen 4.1": (nearest_singular, cases.KALTOFEN_1, {}),
    "Kaltofen 4.2": (approx_gcd, cases.KALTOFEN_2, {"degree": 1}),
    "Kaltofen, double root": (nearest_singular, [x**5 - x], SINGULAR),
    "Kaltofen, triple root": (nearest_singular, [x**5 - x], {"multiplicity": 3, **SINGULAR}),
    "Botting 5.2.1": (approx_div, cases.BOTTING_DIVISION, {}),
    "Botting 5.2.1, exact divisor": (approx_div, cases.BOTTING_DIVISION, {"fixed": [1]}),
    "Botting 5.3.2": (approx_gcd, cases.BOTTING_GCD, {"degree": 2}),
    "Botting 5.4.2": (approx_factor, [cases.BOTTING_FACTOR], {"parts": 2}),
    "Botting 5.4.2, support kept": (
        approx_factor,
        [cases.BOTTING_FACTOR],
        {"parts": 2, "keep": "support"},
    ),
    "Botting 5.5.2": (approx_decompose, [cases.BOTTING_DECOMPOSITION], {"parts": 2}),
}


def published():
    for name, (operation, polys, options) in PUBLISHED.items():
        result = operation(*polys, weights="absolute", **options)
        d = float(result.distance)
        changes = ", ".join(f"{float(each):.6f}" for each in result.residuals)
        print(f"{name:30} d {d:.6e}  d^2 {d * d:.6e}  changes {changes}")


def show_error(name, case, **options):
    polys, gcd = case
    print(f"{name:30} error {cases.monic_error(approx_gcd(*polys, **options).gcd, gcd):.1e}")


def hard_families():
    for n in 6, 10, 16, 18, 20:
        show_error(f"Circles, n = {n}", cases.zeng_circles(n), degree=n)
    for degree in 50, 200, 1000, 2000:
        show_error(f"Long, degree {degree}", cases.zeng_long(degree, degree), tol=1e-12, snap=False)
    for counts in [9, 6, 4, 2], [20, 14, 10, 5], [80, 60, 40, 20], [100, 60, 40, 20]:
        show_error(f"Multiple, {counts}", cases.zeng_multiple(counts))
    for degree in range(9, 2, -1):
        result = approx_gcd(*cases.zeng_tolerances(), degree=degree, weights="relative")
        found, lower = float(result.distance), float(result.certificate.lower)
        print(f"Ever closer, degree {degree}: found {found:.4e}, none nearer than {lower:.4e}")


if __name__ == "__main__":
    published()
    hard_families()
