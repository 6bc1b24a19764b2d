"""The recurrent layer in NumPy, for `inference`.

Peptides that begin alike pass through the same states, so each distinct beginning is
read once. In a large table that spares a quarter of the steps.
"""

from collections.abc import Iterable

import numpy as np

from xirtlike.retention.compiled_layers import open_gates, update_state
from xirtlike.retention.encode import Pairs
from xirtlike.retention.heads import sigmoid
from xirtlike.retention.network import SUM_SCALE, Weights
from xirtlike.retention.settings import NetworkSettings

BATCH = 768  # peptides; fewer pay more per call, more leave the processor's cache
_SHARED_RESIDUES = 4  # few peptides have more in common


class _Gru:
    """Its memory has the shape (2, peptides, units): the states and their sums."""

    memories = 2

    def __init__(self, inputs: np.ndarray, kernel: np.ndarray) -> None:
        """Take the weights.

        Args:
            inputs: What each token adds to the gates, shape (tokens, 3 × units).
            kernel: The state's weights, shape (units, 3 × units).
        """
        units = len(kernel)
        gate_width = 2 * units
        # Copies are contiguous, which the products and the compiled loops need.
        self._gate_inputs = inputs[:, :gate_width].copy()
        self._candidate_inputs = inputs[:, gate_width:].copy()
        self._gate_kernel = kernel[:, :gate_width].copy()
        self._candidate_kernel = kernel[:, gate_width:].copy()
        self._gates = np.empty((BATCH, gate_width), np.float32)
        self._reset_state = np.empty((BATCH, units), np.float32)
        self._candidate = np.empty((BATCH, units), np.float32)

    def advance(self, memory: np.ndarray, steps: Iterable[np.ndarray]) -> None:
        """Read residues of up to `BATCH` peptides.

        Args:
            memory: It is changed in place.
            steps: Per step, the tokens of the first so many peptides.
        """
        state, summed = memory
        gates = self._gates
        reset_state = self._reset_state
        candidate = self._candidate
        for tokens in steps:
            rows = slice(len(tokens))
            np.matmul(state[rows], self._gate_kernel, out=gates[rows])
            open_gates(gates, self._gate_inputs, tokens, state, reset_state)
            np.matmul(reset_state[rows], self._candidate_kernel, out=candidate[rows])
            update_state(
                candidate, self._candidate_inputs, tokens, gates, state, summed
            )


class _Lstm:
    """The same with the cells as a third memory. The forget gate has a bias of 1."""

    memories = 3

    def __init__(self, inputs: np.ndarray, kernel: np.ndarray) -> None:
        self._inputs = inputs
        self._kernel = kernel

    def advance(self, memory: np.ndarray, steps: Iterable[np.ndarray]) -> None:
        state, summed, cell = memory
        for tokens in steps:
            rows = slice(len(tokens))
            gates = self._inputs[tokens] + state[rows] @ self._kernel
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
        self._memory = np.zeros((cell.memories, 1, settings.units), np.float32)
        self._beginning = np.zeros(len(peptides), np.int64)
        for step in range(self._shared):
            self._extend_beginnings(self._tokens(self._origins, step))

    def read(self, batch: slice) -> np.ndarray:
        """Give each peptide's last state or the sum of its states, (peptides, units).

        Args:
            batch: Up to `BATCH` of the peptides.
        """
        lengths = self._lengths[batch]
        origins = self._origins[batch]
        steps = []
        for step in range(self._shared, lengths[0]):
            unfinished = np.count_nonzero(lengths > step)
            steps.append(self._tokens(origins[:unfinished], step))
        memory = self._memory.take(self._beginning[batch], axis=1)
        self._cell.advance(memory, steps)
        if self._settings.pooling == "sum":
            return SUM_SCALE * memory[1]
        return memory[0]

    def _tokens(self, origins: np.ndarray, step: int) -> np.ndarray:
        return self._pairs.residues[origins + self._stride * step]

    def _extend_beginnings(self, tokens: np.ndarray) -> None:
        """Read one more residue of every peptide."""
        kinds = len(self._pairs.tokens)
        keys = self._beginning * kinds + tokens
        distinct, self._beginning = np.unique(keys, return_inverse=True)
        before, token = np.divmod(distinct, kinds)
        token = token.astype(tokens.dtype)
        self._memory = self._memory.take(before, axis=1)
        for start in range(0, len(distinct), BATCH):
            batch = slice(start, start + BATCH)
            memory = self._memory[:, batch]
            self._cell.advance(memory, [token[batch]])
