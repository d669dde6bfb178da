"""Draw the picture of "Ten minutes", from the last result that the page's examples compute."""

import doctest
from pathlib import Path

import numpy as np
from matplotlib import pyplot

from sympy_agcd.plots import plot_roots

page = Path(__file__).parents[1] / "ten_minutes.md"
examples = doctest.DocTestParser().get_doctest(page.read_text("utf-8"), {}, page.name, None, 0)
if doctest.DocTestRunner().run(examples, clear_globs=False).failed:
    raise SystemExit("The page's examples fail, so its picture was left as it is.")
result = examples.globs["result"]

figure, (left, right) = pyplot.subplots(1, 2, figsize=(7, 3.7), layout="constrained")
plot_roots(result, left)
root = -float(result.gcd.TC())
points = np.linspace(root - 0.1, root + 0.1)
for i, pair in enumerate(zip(result.certificate.inputs, result.nearby, strict=True)):
    for poly, style, name in zip(pair, ("--", "-"), ("input {}", "nearby[{}]"), strict=True):
        values = np.polyval(np.array(poly.all_coeffs(), dtype=float), points)
        right.plot(points, values, style, color=f"C{i}", label=name.format(i))
right.axhline(0, color="grey", linewidth=0.6)
right.plot(root, 0, "ko", fillstyle="none", markersize=12)
right.set(xlabel="x", ylabel="value", ylim=(-0.3, 0.3), title="Near the common root")
left.set(title="The roots")
for axes, columns in (left, 3), (right, 2):
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=columns, fontsize=8, frameon=False
    )
figure.savefig(page.with_suffix(".png"), dpi=150)
