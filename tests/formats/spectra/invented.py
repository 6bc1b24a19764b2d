"""Invented peak lists and matches whose masses agree."""

import base64
import zlib

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.results.reading import read_matches

PAIRS = [
    ("AVLDKGFTEYR", "SGFEKVLDATR"),
    ("NQLSKEAWDVPR", "YDPLKEGHVNFR"),
    ("GHEFKTLDNAYR", "TWAEKDLGSVQR"),
]
BS3 = 138.06808


def precursor(pair, linker=BS3, charge=3):
    return (
        sum(Peptide.parse(text).mass() for text in pair if text) + linker
    ) / charge + PROTON


def ions(title, mz=500.0, seconds=None, more="", peak=100):
    time = "" if seconds is None else f"RTINSECONDS={seconds}\n"
    return f"BEGIN IONS\nTITLE={title}\nPEPMASS={mz}\nCHARGE=3+\n{time}{more}\n{peak} 1\nEND IONS\n"


def matches(*rows, **columns):
    """Each row is a run, a scan and a pair."""
    table = pd.DataFrame([(run, scan, *pair) for run, scan, pair in rows])
    table.columns = ["run", "scan", "PepSeq1", "PepSeq2"]
    return read_matches(
        table.assign(
            **{"LinkPos1": 5, "LinkPos2": 5, "Charge": 3, "Score": 1} | columns
        )
    )


def param(accession, value="", more=""):
    return f'<cvParam accession="MS:{accession}" value="{value}" {more}/>'


def scan(
    number,
    level=2,
    params="",
    mz=(100.5, 200.5),
    intensity=(1, 2),
    selected=500.25,
    seconds=90,
):
    """`number` is a scan or a whole native ID."""
    native_id = (
        number
        if isinstance(number, str)
        else f"controllerType=0 controllerNumber=1 scan={number}"
    )
    packed = base64.b64encode(zlib.compress(np.array(mz, "<f8").tobytes())).decode()
    plain = base64.b64encode(np.array(intensity, "<f4").tobytes()).decode()
    return f"""<spectrum index="0" id="{native_id}">
{param(1000511, level)}{params}<scan>{param(1000016, seconds, 'unitAccession="UO:0000010"')}</scan>
<selectedIon>{param(1000744, selected)}{param(1000041, 3)}</selectedIon>
<binaryDataArrayList><binaryDataArray><referenceableParamGroupRef ref="mz"/><binary>{packed}</binary>
</binaryDataArray><binaryDataArray>{param(1000515)}{param(1000521)}<binary>{plain}</binary>
</binaryDataArray></binaryDataArrayList></spectrum>
"""


def mzml(*scans, header=""):
    group = f'<referenceableParamGroup id="mz">{param(1000514)}{param(1000523)}{param(1000574)}'
    groups = f"<referenceableParamGroupList>{group}</referenceableParamGroup></referenceableParamGroupList>"
    run = f'<run defaultInstrumentConfigurationRef="A"><spectrumList>\n{"".join(scans)}</spectrumList></run>'
    return f"<mzML>{groups}{header}{run}</mzML>"
