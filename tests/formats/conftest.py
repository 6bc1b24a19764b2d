import pytest

from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.results.settings import InputSettings

HEADER = (
    "PSMID,run,scan,Charge,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,PepPos1,PepPos2,"
    "Decoy1,Decoy2,Score,rp"
)
ROWS = (
    "a,run1,1345,3,PEPKMoxR,SEKR,4,3,P1,P2,10,1200,False,False,12.5,21.25",
    "b,run1,1400,4,ACcmKR,LLKAR,3,3,P1;P3,REV_P2,5;7,40,False,True,3.75,30.5",
    "c,run2,17,3,GKAR,AKGR,2,2,REV_P1,REV_P1,60,70,True,True,1.5,41",
)


@pytest.fixture
def table():
    """Three invented matches in our columns: TT, TD and DD."""
    return "\n".join((HEADER, *ROWS)) + "\n"


@pytest.fixture
def save(tmp_path):
    def write(content, name="result.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    """Read text or bytes as a result file; keywords are input settings."""

    def run(content, name="result.csv", purpose="convert", **settings):
        return read_matches(
            save(content, name), InputSettings(**settings), purpose=purpose
        )

    return run
