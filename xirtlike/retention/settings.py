"""What can be chosen about the retention model."""

from typing import Annotated, Any, Literal

from pydantic import Field

from xirtlike.runtime.settings import Settings

Width = Annotated[int, Field(ge=2, le=2048)]

USUAL_FOLDS = 3
# A short list cannot spare a third of its pairs, and its models are quick to fit.
SHORT_LIST_FOLDS = 10


class NetworkSettings(Settings):
    """The shape of the network. It is stored with each model."""

    cell: Literal["gru", "lstm"] = Field(
        "gru", description="The bidirectional recurrent layer: gru or lstm."
    )
    embedding: Width = Field(24, description="Width of a residue's embedding.")
    units: Width = Field(48, description="Recurrent units in each direction.")
    pooling: Literal["sum", "last"] = Field(
        "sum",
        description="sum: states summed over residues, with residue counts. last: the "
        "final states.",
    )
    batch_norm: bool = Field(
        False, description="Batch normalisation after the recurrent and dense layers."
    )
    merge: Literal["add", "average", "multiply", "concatenate"] = Field(
        "add",
        description="How the two peptides combine: add, average, multiply or "
        "concatenate.",
    )
    input: Literal["siamese", "pseudolinear"] = Field(
        "siamese",
        description="siamese, or pseudolinear to read a pair as one sequence.",
    )
    charge: bool | None = Field(
        None, description="Use the charge as an input. null: only if there is a ccs."
    )
    dense: tuple[Width, ...] = Field(
        (96, 48), max_length=8, description="Widths of each head's layers."
    )
    activation: Literal["silu", "relu"] = Field(
        "silu", description="Of the dense layers: silu or relu."
    )
    fraction_head: Literal["ordinal", "binary_ordinal", "softmax", "regression"] = (
        Field(
            "ordinal",
            description="ordinal (thresholds), binary_ordinal (a sigmoid per step), "
            "softmax or regression.",
        )
    )


class RetentionSettings(Settings):
    """What is learned from, and how."""

    pretrained: str = Field(
        "auto",
        description="Start from: auto, none, crosslinks, peptides, linear, ecoli-dsso "
        "or a model folder.",
    )
    fine_tune: Literal["auto", "all", "heads", "none"] = Field(
        "auto",
        description="Pretrained layers to train: all, heads, none (a regression "
        "adapts them) or auto.",
    )
    blend_linear: bool = Field(
        True,
        description="Blend a trained network with the linear model, as far as that "
        "predicts better.",
    )
    folds: int | None = Field(
        None,
        ge=2,
        le=20,
        description="Each peptide pair is predicted by a fold that left it out. "
        f"null: {USUAL_FOLDS}, or {SHORT_LIST_FOLDS} for a short list.",
    )
    training_fdr: float = Field(
        0.01, gt=0, le=0.5, description="Targets within this FDR are learned from."
    )
    pool_matches: bool = Field(
        True, description="Learn from all matches of a pair, not only its best."
    )
    align_runs: bool = Field(
        True, description="Correct rp for each run's shift and stretch."
    )
    epochs: int | None = Field(
        None, ge=1, le=10_000, description="null: chosen from the number of pairs."
    )
    batch_size: int = Field(96, ge=2, le=8192, description="Pairs per step.")
    learning_rate: float = Field(
        0.008, gt=0, le=1, description="The highest rate of Adam."
    )
    schedule: Literal["one_cycle", "plateau"] = Field(
        "one_cycle",
        description="one_cycle, or plateau: a tenth for validation, and early "
        "stopping.",
    )
    plateau_patience: int = Field(
        5, ge=1, description="Epochs without progress before the rate drops."
    )
    plateau_factor: float = Field(
        0.3, gt=0, le=1, description="What the rate is then multiplied by."
    )
    adam_beta2: float = Field(
        0.99, gt=0, lt=1, description="How slowly Adam forgets squared gradients."
    )
    clip_norm: float | None = Field(
        2.0, gt=0, description="The longest gradient allowed. null: any."
    )
    loss: Literal["robust", "absolute", "squared"] = Field(
        "robust",
        description="For continuous values: robust (absolute but bounded), absolute "
        "or squared.",
    )
    fraction_weight: float = Field(
        1.0, gt=0, description="Weight of the fraction dimensions in the loss."
    )
    dropout: float = Field(0.0, ge=0, lt=1, description="After each dense layer.")
    l2: float = Field(
        0.0, ge=0, description="Penalty on the dense layers' squared weights."
    )
    recurrent_l2: float = Field(
        0.0,
        ge=0,
        description="Penalty on the recurrent layer's squared input weights and "
        "outputs.",
    )
    weight_decay: float = Field(
        0.05, ge=0, le=1, description="Decoupled decay of all weight matrices."
    )
    network: NetworkSettings = Field(
        NetworkSettings(), description="The shape of the network."
    )


class TuningSettings(Settings):
    """What `xirtlike tune` tries."""

    grid: dict[str, list[Any]] | None = Field(
        None,
        description="Retention settings and the values to try, such as network.cell: "
        "[gru, lstm].",
    )
    shares: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(
        (0.125, 0.25, 0.5, 1.0),
        description="Shares of the training pairs for the learning curve.",
    )
