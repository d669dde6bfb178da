"""Roots and their discs on matplotlib axes, kept legible where they crowd."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arithmetic.arrays import Rounded
from ..._arithmetic.roots.aberth import nearest_distances
from .root_discs import Enclosure

# Lengths are shares of the picture's extent.
_ROOMY_GAP = 0.05  # full-sized markers this far apart do not touch
_CLUSTER = 0.02  # markers this near to one point form a blot
_LABEL_ROOM = 0.15  # what a disc's label needs
_CROWD = 0.25  # the share of the roots that must be close before the picture is changed for them
_SMALLEST_SCALE = 0.3  # smaller markers could not be seen
_SCALE_WITH_DISCS = 0.4  # larger markers would hide the small discs
_RESOLUTION = 1e-12  # of a cluster beside its modulus; below it doubles cannot be magnified
_DISC_STYLE = {"facecolor": ("C1", 0.3), "edgecolor": "C1", "linewidth": 0.8}


class Layer(NamedTuple):
    points: Rounded
    marker: str
    size: float
    colour: str
    label: str


def _extent(points: Rounded) -> float:
    return float(max(np.ptp(points.real), np.ptp(points.imag))) if len(points) else 0.0


def _marker_scale(points: Rounded) -> float:
    """1 if the points have room, and less as their gaps shrink beside their extent."""
    if len(points) < 3:
        return 1.0
    gap = np.quantile(nearest_distances(points), _CROWD) / _extent(points)
    return float(np.clip(gap / _ROOMY_GAP, _SMALLEST_SCALE, 1))


def _cluster(points: Rounded) -> Rounded:
    """The most points that form one blot, if they are a crowd; otherwise none."""
    reach = _CLUSTER * _extent(points)
    found = max((points[np.abs(points - z) < reach] for z in points), key=len, default=points)
    is_crowd = len(found) >= max(3, _CROWD * len(points))
    return found if is_crowd and _extent(found) > _RESOLUTION * np.abs(found).max() else found[:0]


def _draw(ax: Any, layers: Sequence[Layer], discs: Sequence[Enclosure], seen: Rounded) -> float:
    """Draw with markers that suit the points `seen`, and return the markers' scale."""
    from matplotlib.patches import Circle

    scale, labelled = min(_marker_scale(seen), _SCALE_WITH_DISCS if discs else 1), []
    for points, marker, size, colour, label in layers:
        style = {"markersize": size * scale, "markeredgewidth": scale**0.5, "fillstyle": "none"}
        ax.plot(points.real, points.imag, marker, color=colour, label=label, **style)
    for centre, radius, count in discs:
        z, size = complex(centre), float(radius)
        if not np.isfinite([z, size]).all():
            continue
        label = "" if ax.patches else "enclosures"
        ax.add_patch(Circle((z.real, z.imag), size, label=label, **_DISC_STYLE))
        if count > 1 and size > _CLUSTER * _extent(seen):
            labelled.append((z + 1j * size, count))
    for place, (z, count) in enumerate(labelled):
        if all(abs(z - other) > _LABEL_ROOM * _extent(seen) for other, _ in labelled[:place]):
            above = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center"}
            ax.annotate(f"{count} roots", (z.real, z.imag), fontsize="small", **above)
    return scale


def _magnify(
    ax: Any, layers: Sequence[Layer], discs: Sequence[Enclosure], cluster: Rounded, right: bool
) -> None:
    middle, half = cluster.mean(), np.abs(cluster - cluster.mean()).max()
    near = [disc for disc in discs if abs(complex(disc.centre) - middle) <= half]
    half = 1.3 * max([half, *(abs(complex(c) - middle) + float(r) for c, r, _ in near)])
    inset = ax.inset_axes((0.6 if right else 0.12, 0.62, 0.36, 0.34))
    _draw(inset, layers, near, cluster)
    inset.set(
        xlim=(middle.real - half, middle.real + half), ylim=(middle.imag - half, middle.imag + half)
    )
    inset.set_aspect("equal")
    inset.tick_params(labelsize="x-small")
    for axis in inset.xaxis, inset.yaxis:
        axis.get_major_locator().set_params(nbins=3)
        axis.get_offset_text().set_fontsize("x-small")
    ax.indicate_inset_zoom(inset, edgecolor="grey", label="")


def draw_roots(ax: Any, layers: Sequence[Layer], discs: Sequence[Enclosure], lost: int) -> None:
    """The first layer decides what is crowded. `lost` roots were left without a disc."""
    points = np.unique(layers[0].points[np.isfinite(layers[0].points)])
    cluster = _cluster(points)
    scale = _draw(ax, layers, discs, np.setdiff1d(points, cluster[1:]))
    if lost > 0:
        ax.plot([], [], " ", label=f"{lost} without a disc")
    ax.set(xlabel="real part", ylabel="imaginary part")
    ax.margins(0.08)
    if discs or len(cluster) or any(np.any(line.get_ydata()) for line in ax.lines):
        ax.set_aspect("equal", adjustable="datalim")
    else:
        ax.set(yticks=[0], box_aspect=0.35)
    ax.legend(labelspacing=0.9, loc="center left", bbox_to_anchor=(1, 0.5), markerscale=1 / scale)
    if len(cluster):
        is_left = 2 * cluster.real.mean() < points.real.min() + points.real.max()
        _magnify(ax, layers, discs, cluster, is_left)
