"""A retention model, however the caller holds it."""

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import given_path
from xirtlike.stored.result_folder import RunTables

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel


class HoldsModel(Protocol):
    """`Trained` or `Results`."""

    @property
    def model(self) -> "RetentionModel | None": ...


ModelSource: TypeAlias = "str | Path | RetentionModel | HoldsModel"


def open_model(source: ModelSource) -> "RetentionModel":
    """Load bundled weights or a folder, or take the model that an object holds."""
    from xirtlike.retention.adaptation.transfer import load_model
    from xirtlike.retention.model import RetentionModel

    if isinstance(source, Path):
        return load_model(given_path(source))
    if isinstance(source, str):
        return load_model(str(given_path(source)))
    model = getattr(source, "model", source)
    if model is None:
        raise InputError("These results hold no model: the run learned no retention.")
    if not isinstance(model, RetentionModel):
        raise InputError(
            f"A {type(source).__name__} is no model. Give a name, a folder, or what "
            "`train` or `rescore` returned."
        )
    return model


def pretrained_setting(source: ModelSource) -> str:
    """The name or folder for `retention.pretrained`.

    A model in memory is written to a folder that lasts as long as the model does.
    """
    if isinstance(source, str | Path):
        return str(given_path(source))
    model = open_model(source)
    if isinstance(source, RunTables) and source.attachments is None:
        return str(source.folder)
    folder = tempfile.mkdtemp(prefix="xirtlike-model-")
    weakref.finalize(model, shutil.rmtree, folder, ignore_errors=True)
    model.save(folder)
    return folder
