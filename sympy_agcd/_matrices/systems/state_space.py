"""A system that is given in state space. Its data are the entries of A, B, C and D."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Array, Exacts
from ..._arithmetic.exact import ZERO
from ..dense import as_objects, from_logs, log_sizes, shifted
from .exact_order import exactly_minimal, is_minimal, labels_by_pattern
from .kalman_fit import Fit
from .least_order import least_order
from .reduction import Reduction, SystemProblem, Witness
from .response import Distortion, distortion, frequencies
from .system import KEPT, UNCONTROLLABLE, UNOBSERVABLE, Blurred, Splitting, System, in_doubles
from .units import Units

_SAMPLES = 2  # random changes that stand for the data's errors


@dataclass(frozen=True, eq=False)
class KalmanForm(Witness):
    """The neighbour is T form T^-1, for the splitting's T."""

    splitting: Splitting
    form: System

    @cached_property
    def minimal(self) -> System:
        return self.form.on(self.splitting.kept)

    @cached_property
    def neighbours(self) -> list[Exacts] | None:
        labels = self.splitting.labels
        if self.form.matrix[self.splitting.couplings(self.form)].any():
            return None
        if self.splitting.shear[labels[:, None] <= labels].any():
            return None
        return [part.ravel() for part in self.splitting.inverse.applied(self.form).parts]

    def blurred(self, errors: Sequence[Exacts], label: int = KEPT) -> Blurred:
        moved = (
            self.splitting.applied(System(as_objects(each), self.form.order)) for each in errors
        )
        own, *others = (
            each.on(self.splitting.labels == label).matrix for each in (self.form, *moved)
        )
        return Blurred(own, others)

    def removed(self, errors: Sequence[Exacts]) -> dict[str, Blurred]:
        reasons = {"uncontrollable": UNCONTROLLABLE, "unobservable": UNOBSERVABLE}
        counts = np.bincount(self.splitting.labels, minlength=3)
        return {text: self.blurred(errors, k).corner(counts[k]) for text, k in reasons.items()}


@dataclass(frozen=True, eq=False)
class StateSpaceProblem(SystemProblem):
    system: System
    units: Units  # of the states that the pattern of zeros leaves

    @property
    def written_order(self) -> int:
        return self.system.order

    def _packed(self, vectors: Sequence[Array]) -> System:
        pairs = zip(vectors, self.system.parts, strict=True)
        return System.of(*(np.reshape(f, part.shape) for f, part in pairs))

    def exact(self, data: Sequence[Exacts]) -> Reduction:
        system = self._packed(data)
        splitting = exactly_minimal(system)
        return Reduction(KalmanForm(splitting, splitting.kalman_form(system)), is_rational=True)

    def within(self, log_tol: float) -> Reduction:
        system, units, labels = self.system, self.units, labels_by_pattern(self.system)
        live = labels == KEPT
        balanced = units.balanced(system.on(live))
        scales = np.exp2(
            units.exponents - log_sizes(self._packed(self.measure.weights).on(live).matrix)
        )
        excused = np.exp2(units.exponents + self._packed(self.excused()).on(live).matrix)
        bars = np.exp2(units.exponents + self._packed(self.noise()).on(live).matrix)
        withheld: list[int] = []

        def worst(fit: Fit) -> Distortion:
            A, kept = fit.form.rounded.parts[0], fit.splitting.kept
            points = [
                z
                for states in (~kept, kept)
                for z in frequencies(
                    np.linalg.eigvals(A[np.ix_(states, states)]),
                    units.time,
                    self.judged_as_discrete,
                )
            ]
            return distortion(balanced.rounded, in_doubles(fit.change), excused, points)

        def accepts(fit: Fit) -> bool:
            if not self.settings.is_default_tol:
                return True
            if (
                self.settings.bars
                and (np.abs(in_doubles(fit.change)) > np.maximum(bars, scales)).any()
            ):
                return False
            if self.keeps_response(worst(fit)):
                return True
            withheld.append(int(fit.splitting.kept.sum()))
            return False

        fit = least_order(balanced, scales, log_tol, self.bits, accepts)

        own = units.outward(fit.splitting)
        labels[live], shear = own.labels, np.full((system.order,) * 2, ZERO)
        shear[np.ix_(live, live)] = own.shear
        splitting = Splitting(labels, shear)
        form = system.matrix.copy() if live.all() else splitting.kalman_form(system).matrix
        form[system.places(live)] = shifted(fit.form.matrix, -units.exponents)
        witness = KalmanForm(splitting, System(form, system.order))
        if not is_minimal(witness.minimal):  # doubles have missed what exact algebra shows
            nearby = splitting.inverse.applied(witness.form)
            splitting = exactly_minimal(nearby, splitting)
            witness = KalmanForm(splitting, splitting.kalman_form(nearby))

        noise, random = self._packed(self.noise()).matrix, np.random.default_rng(0)
        sizes = from_logs(np.where(np.isfinite(noise), noise, 0)) * np.isfinite(noise).astype(int)
        errors = [sizes * random.choice([-2, -1, 1, 2], noise.shape) for _ in range(_SAMPLES)]
        found = Reduction(witness, errors=errors, is_fitted=not fit.splitting.kept.all())
        if found.is_fitted and not self.settings.is_default_tol:
            share, point = worst(fit)
            found = replace(found, distortion=Distortion(share, point * 2.0**-units.time))
        return replace(found, withheld=min((k for k in withheld if k < found.order), default=None))
