import pytest


@pytest.fixture
def awkward(read):
    """Termini, unknown modifications, markup in names, a loop-link, two ranks, and a decoy without a side."""
    return read(
        "PSMID,run,scan,Charge,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,PepPos1,PepPos2,"
        "isTT,isTD,isDD,Crosslinker,Score,scx,rp\n"
        '=1+1,"a,b.mgf",7,3,ac-MKac(me)DR-am,S(+1.5)KoddR,3,2,<P1>&"x;@P3,P2,1;,9,True,False,False,EDC,-2.5,17,9.5\n'
        "b,r 2%20,8,,AKKR,,2,3,decoy:P1,,4,,False,True,False,DSS,1,,\n"
        'c,"a,b.mgf",7,3,AKR,AKR,2,2,,,,,False,True,False,EDC,4,17,9.5\n'
    )


@pytest.fixture
def no_report(monkeypatch):
    """Drawing the report takes most of a small run's time."""
    monkeypatch.setattr("xirtlike.report.page.write_report", lambda *_, **__: None)
