import pytest

import xirtlike
from xirtlike.simulate.mzml import write_mzml
from xirtlike.simulate.study import simulate_study


@pytest.fixture(scope="session")
def study():
    return simulate_study(60, seed=1, changed_share=0.2, absent_share=0.1, minutes=10)


@pytest.fixture(scope="session")
def study_folder(study, tmp_path_factory):
    """Holds each run's MS1 scans, the sheet, and `fdr` on all runs together."""
    folder = tmp_path_factory.mktemp("study")
    for run in study.sheet["run"]:
        write_mzml(list(study.survey_scans(run, 100)), folder / f"{run}.mzML")
    study.sheet.to_csv(folder / "samples.csv", index=False)
    xirtlike.control_fdr(study.matches, folder / "fdr", fdr=0.05)
    return folder


@pytest.fixture(scope="session")
def compared(study_folder):
    return xirtlike.compare(
        study_folder / "fdr",
        study_folder / "out",
        samples=study_folder / "samples.csv",
        spectra=study_folder / "*.mzML",
    )
