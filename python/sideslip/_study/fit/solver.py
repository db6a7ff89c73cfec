"""The solver of a fit: short windows first, then the free run, and the choice of the unknowns."""

from __future__ import annotations

import numpy as np

from sideslip._study.fit.regression import Regression
from sideslip._study.fit.residuals import Residuals
from sideslip._study.fit.unknowns import TOW_HEIGHT

DETERMINED = 0.4
"""The data determine an unknown if its standard error is below this share of its spread."""
_SIGNIFICANT, _SIGNIFICANT_OFFSET = 3.0, 6.0
"""In standard errors: how far an optional unknown must be from its start. A sensor's offset
needs more, as any asymmetry that the plant lacks looks like one."""
_MAX_ITERATIONS = 12
_PEDALS = "manoeuvre.max_acceleration"
_TOW_MARGIN = 1.03
"""The pedals are the true physics, so the tow force alone must lower the cost by this factor."""


class FitSolver:
    """Gauss-Newton with a box as the trust region. `x` holds the unknowns' distances."""

    _residual: np.ndarray
    _jacobian: np.ndarray
    _regression: Regression

    def __init__(self, residuals: Residuals, may_hold: bool) -> None:
        self._residuals, self._may_hold = residuals, may_hold
        unknowns = residuals.unknowns
        self.x = np.array([0.0 if u.guess is None else u.distance(u.guess) for u in unknowns])
        self.low, self.high = np.transpose([u.bounds() for u in unknowns])
        self._optional = np.array([u.optional for u in unknowns])
        is_offset = [u.key.startswith("measured.") for u in unknowns]
        self._thresholds = np.where(is_offset, _SIGNIFICANT_OFFSET, _SIGNIFICANT)
        self.active = ~self._optional
        self._considered = np.ones(len(unknowns), bool)
        self.converged = False

    def run(self) -> None:
        """Afterwards `covariance` allows for the unknowns that were held, too."""
        residuals = self._residuals
        may_tow = all(drive.may_tow for drive in residuals.drives)
        residuals.settings = {_PEDALS: 0.0} if may_tow else {}
        self._restart()
        self._minimise(tolerance=0.3)
        self._try_second_guesses()

        residuals.set_windows(False)
        self._restart()
        self._differentiate(self._considered)
        self._correct_defect()
        from_windows = self.x
        self._select()
        self._minimise(tolerance=0.0)
        if may_tow:
            self._choose_pedals(from_windows)
        self._differentiate(self._considered)
        for _ in range(2):
            if self._select():
                self._minimise(tolerance=0.0)
                self._differentiate(self._considered)
        if self._may_hold:
            self._hold_undetermined()
        self._weigh_by_full_model()
        self.covariance = self._regression.covariance(self.x, self._residual, self._jacobian)
        bias = self._step(self._considered)  # What holding them may have cost.
        self.covariance += np.outer(bias, bias)

    def standard_errors(self, among: np.ndarray) -> np.ndarray:
        """With the other unknowns taken as known."""
        errors = np.ones(len(self.x))
        x, jacobian = self.x[among], self._jacobian[:, among]
        covariance = self._regression.covariance(x, self._residual, jacobian)
        errors[among] = np.sqrt(np.diag(covariance))
        return errors

    def prior_shares(self) -> np.ndarray:
        """How much of each active unknown's certainty comes from the prior, from 0 to 1."""
        return self._regression.prior_shares(self._jacobian * self.active)

    def _restart(self) -> None:
        self._accept(self.x, self._residuals(self.x))
        self._jacobian = np.zeros((len(self._residual), len(self.x)))
        self._is_current = np.zeros(len(self.x), bool)

    def _accept(self, x: np.ndarray, residual: np.ndarray) -> None:
        if x is not self.x:
            self._is_current = np.zeros(len(x), bool)
        self.x, self._residual = x, residual
        self._regression = Regression(residual, self._residuals.channels)

    def _correct_defect(self) -> None:
        self._residuals.correct_defect(self.x)
        self._accept(self.x, self._residuals(self.x))

    def _differentiate(self, wanted: np.ndarray) -> None:
        if columns := np.flatnonzero(wanted & ~self._is_current).tolist():
            self._jacobian[:, columns] = self._residuals.derivatives(self.x, columns)
            self._is_current[columns] = True

    def _step(self, active: np.ndarray, radius: float = np.inf) -> np.ndarray:
        """It takes the unknowns that are not active back to their starts."""
        low = np.where(active, np.maximum(self.low - self.x, -radius), -self.x)
        high = np.where(active, np.minimum(self.high - self.x, radius), -self.x)
        return self._regression.step(self.x, self._residual, self._jacobian, low, high)

    def _predicted_cost(self, step: np.ndarray) -> float:
        return self._regression.cost(self.x + step, self._residual + self._jacobian @ step)

    def _weigh_by_full_model(self) -> None:
        """Take as noise only what no unknown explains. Else a missing effect would mask itself."""
        for _ in range(3):
            rest = self._residual + self._jacobian @ self._step(self._considered)
            self._regression = Regression(rest, self._residuals.channels)

    def _minimise(self, tolerance: float) -> None:
        """Until a step is shorter than `tolerance`, or than a standard error."""
        radius = 1.0
        self._accept(self.x, self._residual)
        for _ in range(_MAX_ITERATIONS):
            self._differentiate(self.active)
            cost = self._regression.cost(self.x, self._residual)
            while True:
                step = self._step(self.active, radius)
                expected = cost - self._predicted_cost(step)
                self.converged = True
                if expected < 0.3:
                    return
                residual = self._residuals.attempt(x := self.x + step)
                gained = -1.0 if residual is None else cost - self._regression.cost(x, residual)
                size = float(np.abs(step).max())
                if gained > 0:
                    break
                if (radius := size / 3) < 1e-3:
                    return
            assert residual is not None
            self._accept(x, residual)
            if size < tolerance or expected < 4:
                return
            radius = min(2 * radius, 2.0) if gained > expected / 2 else max(size / 2, 0.01)
        self.converged = False

    def _try_second_guesses(self) -> None:
        """Search from these too, and keep the better end. Each is judged by both weightings."""
        guesses = (u.second_guess and u.distance(u.second_guess) for u in self._residuals.unknowns)
        x = np.array([guess or first for guess, first in zip(guesses, self.x, strict=True)])
        x = x.clip(self.low, self.high)
        first, cost = (self.x, self._residual), self._regression.cost
        if (x != self.x).any() and (residual := self._residuals.attempt(x)) is not None:
            self._accept(x, residual)
            self._minimise(tolerance=0.3)
            costs = cost, self._regression.cost
            if sum(each(*first) - each(self.x, self._residual) for each in costs) < 0:
                self._accept(*first)

    def _choose_pedals(self, start: np.ndarray) -> None:
        """Fit again with tyres that drive and brake. Keep that unless towing is clearly better."""
        towed = self.x, self.active, self.converged
        cost = self._regression.cost
        limit = _TOW_MARGIN * cost(self.x, self._residual) + _SIGNIFICANT**2
        others = np.array([u.key != TOW_HEIGHT for u in self._residuals.unknowns])
        self._residuals.settings, self.active = {}, self.active & others
        if (residual := self._residuals.attempt(start)) is not None:
            self._accept(start.copy(), residual)
            self._minimise(tolerance=0.2)
            if cost(self.x, self._residual) <= limit:
                self._jacobian[:, ~others], self._considered = 0, others
                self._correct_defect()
                self._minimise(tolerance=0.0)
                return
        self._residuals.settings = {_PEDALS: 0.0}
        x, self.active, self.converged = towed
        self._accept(x.copy(), self._residuals(x))

    def _select(self) -> bool:
        """Forward selection among the optional unknowns. Returns whether any was added."""
        before = self.active.sum()
        self._weigh_by_full_model()
        while True:
            scores = np.zeros(len(self.x))
            for k in np.flatnonzero(~self.active):
                trial = self.active | (np.arange(len(self.x)) == k)
                if (error := self.standard_errors(trial)[k]) < DETERMINED:
                    scores[k] = abs(self._step(trial)[k]) / error / self._thresholds[k]
            if scores.max() < 1:
                return bool(self.active.sum() > before)
            self.active[scores.argmax()] = True

    def _hold_undetermined(self) -> None:
        """Take back each unknown that the log does not determine or does not need, if it can."""
        self._weigh_by_full_model()
        errors = self.standard_errors(self.active)
        self._accept(self.x, self._residual)
        for k in np.argsort(-errors):
            is_idle = self._optional[k] and abs(self.x[k]) < 2 * errors[k]
            if not self.active[k] or (errors[k] < DETERMINED and not is_idle):
                continue
            trial = self.active & (np.arange(len(self.x)) != k)
            x = np.where(trial, self.x + self._step(trial), 0.0)
            residual, cost = self._residuals.attempt(x), self._regression.cost
            if residual is not None and cost(x, residual) < cost(self.x, self._residual) + 4:
                self.active = trial
                self._accept(x, residual)
