"""More crosslinks at the same FDR, from the retention that a right match must show."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Resolved on first use, so that importing the package loads neither pandas nor TensorFlow.
_HOMES = {
    "Config": "config",
    "InputError": "runtime.errors",
    "Results": "stored.result_folder",
    "Trained": "jobs.train",
    "Tuned": "jobs.tune",
    "annotate_spectrum": "jobs.fragmentation",
    "build_entrapment": "jobs.validate",
    "control_fdr": "jobs.rescore",
    "convert": "jobs.convert",
    "demo": "jobs.demo",
    "explain_results": "jobs.explain",
    "flag_noncovalent": "jobs.noncovalent",
    "load_config": "config",
    "predict": "jobs.predict",
    "read_results": "stored.result_folder",
    "rescore": "jobs.rescore",
    "run": "jobs.search",
    "search_spectra": "jobs.search",
    "study_fragmentation": "jobs.fragmentation",
    "train": "jobs.train",
    "tune": "jobs.tune",
    "validate": "jobs.validate",
}

__all__ = [
    "Config",
    "InputError",
    "Results",
    "Trained",
    "Tuned",
    "annotate_spectrum",
    "build_entrapment",
    "control_fdr",
    "convert",
    "demo",
    "explain_results",
    "flag_noncovalent",
    "load_config",
    "predict",
    "read_results",
    "rescore",
    "run",
    "search_spectra",
    "study_fragmentation",
    "train",
    "tune",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'xirtlike' has no attribute {name!r}")
    return getattr(import_module(f"xirtlike.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
