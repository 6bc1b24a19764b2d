"""A template gives what the XML parser gives, and lets no damage pass."""

from xml.etree.ElementTree import ParseError, fromstring

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xirtlike.formats.spectra.mzml_arrays import Encoding, decode_array
from xirtlike.formats.spectra.xml_templates import Templates, filled

PIECE = (
    '<spectrum id="scan=1" index="0"><cvParam name="title" value="a &quot;b&quot;"/>'
    '<cvParam name="flag" value=""/><binary>AAAA</binary></spectrum>'
)
MARKUP = [
    '"',
    "'",
    "<",
    ">",
    "&",
    "&amp;",
    "&lt;",
    "&#65;",
    "&x;",
    "\n",
    "\t",
    " ",
    "7",
]


def texts(element, slot_of=str):
    values = [value for part in element.iter() for value in part.attrib.values()]
    return [slot_of(text) for text in (*values, element.findtext("binary") or "")]


def after_the_first(text):
    templates = Templates(texts)
    templates.read(PIECE)
    layout, values = templates.read(text)
    return [filled(slot, values) for slot in layout], values


def test_a_piece_of_a_known_layout_is_not_parsed_again():
    other = PIECE.replace("scan=1", "scan=22").replace("a &quot;", "&amp;quot; &quot;")
    found, values = after_the_first(other)
    assert found == ["scan=22", "0", "title", '&quot; "b"', "flag", "", "AAAA"]
    assert values == ("scan=22", "0", '&quot; "b"', "AAAA")


@given(st.integers(0, len(PIECE)), st.integers(0, 3), st.sampled_from(["", *MARKUP]))
@settings(max_examples=400)
def test_a_changed_piece_is_read_or_refused_as_by_the_parser(at, removed, added):
    changed = PIECE[:at] + added + PIECE[at + removed :]
    try:
        expected = texts(fromstring(changed))
    except ParseError:
        with pytest.raises(ParseError):
            after_the_first(changed)
    else:
        assert after_the_first(changed)[0] == expected


def test_an_array_may_break_its_lines_but_holds_no_control_characters():
    doubles = Encoding(is_deflated=False, numpress=None, number_type="<f8")
    assert decode_array("AAAAAA\n  AA8D8=", doubles).tolist() == [1.0]
    with pytest.raises(ValueError, match="control characters"):
        decode_array("AAAAAA\0\0AA8D8=", doubles)
