"""The runs' shifts in time, as regressors of `mixed_model`.

A run has a shift of its own, and keeps the steps that the gradient took in the runs
before it: a column ages or is replaced, and a solvent is mixed anew. So a run with few
confident pairs borrows from its neighbours. Names stand in for the order of
acquisition. Where they do not follow it, the steps explain nothing and fade.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

_NUMBER = re.compile(r"\d+")
_NUMBER_WIDTH = 20


@dataclass(frozen=True)
class RunEffects:
    """The regressors of some observations.

    Attributes:
        run: Per observation, its run.
        place: Per run, observed or not, its place in the order of the names.
        observed: The runs that have observations, in that order.
        by_run: "shift" and "step", each of shape (`observed`, columns).
        row: Per observation, its run's place in `observed`.
    """

    run: np.ndarray
    place: np.ndarray
    observed: np.ndarray
    by_run: dict[str, np.ndarray]
    row: np.ndarray

    @classmethod
    def of(cls, run: np.ndarray, names: pd.Index) -> "RunEffects":
        """One shift for each observed `run` (a place in `names`), one step between two."""
        order = np.argsort([_with_padded_numbers(str(name)) for name in names])
        place = np.argsort(order)
        places, row = np.unique(place[run], return_inverse=True)

        # A random walk, scaled to a mean variance of 1 about its mean.
        is_after = places[:, None] > places[:-1]
        step_variances = 6 * np.diff(places) / len(names)
        steps = (is_after - is_after[row].mean(axis=0)) * np.sqrt(step_variances)
        by_run = {"shift": np.eye(len(places)), "step": steps}
        return cls(run, place, order[places], by_run, row)

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """The regressors of each kind, shape (observations, columns)."""
        return {name: values[self.row] for name, values in self.by_run.items()}

    def head(self, count: int) -> "RunEffects":
        """Keep the first observations."""
        return replace(self, run=self.run[:count], row=self.row[:count])

    def kernels(self, weights: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The covariance by each kind of regressor, at a variance of 1 / `weights`."""
        kernels = {}
        for name, values in self.by_run.items():
            between_runs = (values / weights[name]) @ values.T
            kernels[name] = between_runs[self.row][:, self.row]
        return kernels

    def shifts(self, effects: Mapping[str, np.ndarray]) -> np.ndarray:
        """Add up the shift of every run. One without observations follows its neighbours."""
        walk = self.by_run["step"] @ effects["step"]
        shifts = np.interp(self.place, self.place[self.observed], walk)
        shifts[self.observed] += effects["shift"]
        return shifts


def _with_padded_numbers(name: str) -> str:
    """Write a name so that run 9 sorts before run 10."""
    return _NUMBER.sub(lambda number: number[0].zfill(_NUMBER_WIDTH), name)
