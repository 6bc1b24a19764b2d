"""The recurrent layer, for `inference`.

Peptides that begin alike pass through the same states, so each distinct beginning is
read once. In a large table that spares a quarter of the steps.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.retention.encode import Pairs
from xirtlike.retention.heads import sigmoid
from xirtlike.retention.network import SUM_SCALE, Weights
from xirtlike.retention.prediction.compiled_layers import (
    GruTile,
    GruWeights,
    read_with_gru,
)
from xirtlike.retention.prediction.compiled_product import TILE_COLUMNS, TILE_ROWS
from xirtlike.retention.settings import NetworkSettings

_SHARED_RESIDUES = 4  # few peptides have more in common


@dataclass(frozen=True)
class _Stretches:
    """The residues to read next, of some peptides.

    Attributes:
        residues: Tokens, end to end.
        origins: Per peptide, the place of the first one.
        stride: 1 to read forward, -1 backward.
        lengths: Per peptide, how many. The longest come first.
    """

    residues: np.ndarray
    origins: np.ndarray
    stride: int
    lengths: np.ndarray


class _Gru:
    """Its memory has the shape (2, peptides, units): the states and their sums."""

    memories = 2

    def __init__(self, inputs: np.ndarray, kernel: np.ndarray) -> None:
        """Lay the weights out for the compiled loop.

        Args:
            inputs: What each token adds to the gates, shape (tokens, 3 × units).
            kernel: The state's weights, shape (units, 3 × units).
        """
        units = len(kernel)
        # Units without weights keep a state of 0.
        spare = -units % TILE_COLUMNS
        self._width = units + spare
        kernel = np.vstack([kernel, np.zeros((spare, 3 * units), np.float32)])
        gate_inputs, candidate_inputs = self._split(inputs)
        gate_kernel, candidate_kernel = self._split(kernel)
        self._weights = GruWeights(
            gate_inputs / 2,
            candidate_inputs,
            _in_panels(gate_kernel / 2),
            _in_panels(candidate_kernel),
        )

    def _split(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pad each third, and part the two gates' columns from the candidate's."""
        thirds = columns.reshape(len(columns), 3, -1)
        padded = np.zeros((len(columns), 3, self._width), np.float32)
        padded[:, :, : thirds.shape[2]] = thirds
        gates = padded[:, :2].reshape(len(columns), -1)
        return gates.copy(), padded[:, 2].copy()

    def advance(self, memory: np.ndarray, stretches: _Stretches) -> None:
        """Read residues.

        Args:
            memory: It is changed in place.
            stretches: What to read.
        """
        states, sums = memory
        state, reset_state, candidate = np.zeros(
            (3, TILE_ROWS, self._width), np.float32
        )
        gates = np.zeros((TILE_ROWS, 2 * self._width), np.float32)
        tokens = np.zeros(TILE_ROWS, np.intp)
        read_with_gru(
            self._weights,
            stretches.residues,
            stretches.origins,
            stretches.stride,
            stretches.lengths,
            states,
            sums,
            GruTile(tokens, state, gates, reset_state, candidate),
        )


def _in_panels(kernel: np.ndarray) -> np.ndarray:
    """Group a kernel's columns as `activate_tile` takes them."""
    grouped = kernel.reshape(len(kernel), -1, TILE_COLUMNS)
    return grouped.transpose(1, 0, 2).copy()


class _Lstm:
    """The same with the cells as a third memory. The forget gate has a bias of 1."""

    memories = 3

    def __init__(self, inputs: np.ndarray, kernel: np.ndarray) -> None:
        self._inputs = inputs
        self._kernel = kernel

    def advance(self, memory: np.ndarray, stretches: _Stretches) -> None:
        state, summed, cell = memory
        for step in range(stretches.lengths.max(initial=0)):
            rows = slice(np.count_nonzero(stretches.lengths > step))
            places = stretches.origins[rows] + stretches.stride * step
            gates = self._inputs[stretches.residues[places]]
            gates += state[rows] @ self._kernel
            admit, candidate, forget, release = np.hsplit(gates, 4)
            cell[rows] *= sigmoid(forget + 1)
            cell[rows] += sigmoid(admit) * np.tanh(candidate)
            state[rows] = sigmoid(release) * np.tanh(cell[rows])
            summed[rows] += state[rows]


class Reader:
    """Reads some peptides in one direction."""

    def __init__(
        self,
        settings: NetworkSettings,
        weights: Weights,
        direction: str,
        embeddings: np.ndarray,
        pairs: Pairs,
        peptides: np.ndarray,
    ) -> None:
        """Read the peptides' beginnings.

        Args:
            settings: The network's shape.
            weights: Its weights.
            direction: One of `DIRECTIONS`.
            embeddings: Shape (tokens, width).
            pairs: Holds the residues.
            peptides: Their numbers, longest first. None is empty.
        """
        kernel = weights[f"{direction}.kernel"]
        # What a residue adds to the gates is the same wherever it stands.
        inputs = embeddings @ kernel[: settings.embedding]
        inputs += weights[f"{direction}.bias"]
        cell = _Gru if settings.cell == "gru" else _Lstm
        self._cell = cell(inputs, kernel[settings.embedding :])
        self._settings = settings
        self._pairs = pairs
        self._lengths = pairs.lengths[peptides]
        self._origins = pairs.starts[peptides]
        self._stride = 1
        if direction == "backward":
            self._origins = self._origins + self._lengths - 1
            self._stride = -1

        self._shared = self._lengths.min(initial=_SHARED_RESIDUES)
        # The memory after each distinct beginning, and each peptide's place among them.
        shape = (cell.memories, 1, settings.units)
        self._memory: np.ndarray = np.zeros(shape, np.float32)
        self._beginning: np.ndarray = np.zeros(len(peptides), np.int64)
        for step in range(self._shared):
            self._extend_beginnings(step)

    def read(self, batch: slice) -> np.ndarray:
        """Give each peptide's last state or the sum of its states, (peptides, units).

        Args:
            batch: Which of the peptides.
        """
        rest = _Stretches(
            self._pairs.residues,
            self._origins[batch] + self._stride * self._shared,
            self._stride,
            self._lengths[batch] - self._shared,
        )
        memory = self._memory.take(self._beginning[batch], axis=1)
        self._cell.advance(memory, rest)
        if self._settings.pooling == "sum":
            return SUM_SCALE * memory[1]
        return memory[0]

    def _extend_beginnings(self, step: int) -> None:
        """Read one more residue of every peptide."""
        residues = self._pairs.residues
        kinds = len(self._pairs.tokens)
        tokens = residues[self._origins + self._stride * step]
        keys = self._beginning * kinds + tokens
        self._beginning, distinct = pd.factorize(keys)
        before = distinct // kinds
        token = distinct % kinds
        self._memory = self._memory.take(before, axis=1)
        places = np.arange(len(token))
        one_each = _Stretches(
            token.astype(residues.dtype), places, 1, np.ones_like(places)
        )
        self._cell.advance(self._memory, one_each)
