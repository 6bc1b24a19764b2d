"""Tables that are read by column names: ours, xiFDR's, xiRT's, and any other."""

from xirtlike.formats.results.named_columns import NAMES, SINGLE_PEPTIDE
from xirtlike.formats.results.result_format import OtherTable, ResultFormat

ANY_TABLE = ResultFormat(
    "a table of matches", None, needs=((*NAMES["PepSeq1"], *SINGLE_PEPTIDE),)
)
XIFDR = ResultFormat(
    "xiFDR",
    None,
    needs=("PepSeq1", "fdrGroup", "PeptidePairFDR"),
    time=("RetentionTime", "seconds"),
    unfiltered="Give the search engine's own result, or run xiFDR at 100%",
)
XIRT = ResultFormat("xiRT input", None, needs=("Peptide1", "LinkPos1", "isTT"))

FORMATS = (
    XIFDR,
    ResultFormat(ANY_TABLE.name, None, needs=("PepSeq1",)),
    XIRT,
    ANY_TABLE,
)

_XIFDR_MATCHES = "the file with _CSM_ or _PSM_ in its name"
OTHER_TABLES = (
    OtherTable(
        ("PeptidePairID", "PSMIDs"), "xiFDR's table of peptide pairs", _XIFDR_MATCHES
    ),
    OtherTable(("LinkID", "PSMIDs"), "xiFDR's table of links", _XIFDR_MATCHES),
    OtherTable(
        ("ProteinGroupPairID",), "xiFDR's table of protein pairs", _XIFDR_MATCHES
    ),
    OtherTable(
        ("matches", "q_value_search"),
        "one of our tables above the match level",
        "csms.csv",
    ),
)
