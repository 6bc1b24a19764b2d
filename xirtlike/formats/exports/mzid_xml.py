"""How the elements and parameters of mzIdentML are written as text."""

import re
from collections.abc import Iterable

import pandas as pd

from xirtlike.chemistry.modifications import MODIFICATIONS
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.mzid_terms import Term

_SPECIAL = re.compile('[&<>"\x00-\x1f\ufffe\uffff]')
_HAS_REFERENCE = '&<>"\t\n\r'
_PLACEHOLDER = "{value}"


def escaped(text: str) -> str:
    """Safe inside an attribute. Control characters that XML lacks become U+FFFD."""
    return _SPECIAL.sub(_character_reference, text)


def _character_reference(found: re.Match[str]) -> str:
    character = found[0]
    if character in _HAS_REFERENCE:
        return f"&#{ord(character)};"
    return "\ufffd"


def element(tag: str, content: str = "", /, **attributes: object) -> str:
    """`content` is XML already. Attributes are escaped, and None leaves one out."""
    opening = tag
    for name, value in attributes.items():
        if value is None:
            continue
        text = str(value)
        if isinstance(value, bool):
            text = text.lower()
        opening += f' {name}="{escaped(text)}"'
    if not content:
        return f"<{opening}/>"
    return f"<{opening}>{content}</{tag}>"


def section(tag: str, children: Iterable[str], /, **attributes: object) -> str:
    """An element with a child to a line; "" without any, as the schema demands."""
    lines = "\n".join(filter(None, children))
    if not lines:
        return ""
    return element(tag, f"\n{lines}\n", **attributes)


def cv_param(term: Term, value: object = None, unit: str | None = None) -> str:
    """`unit` is a key of `mzid_terms.UNITS`."""
    unit_attributes = {}
    if unit:
        unit_term = terms.UNITS[unit]
        unit_attributes = {
            "unitCvRef": unit_term.vocabulary,
            "unitAccession": unit_term.accession,
            "unitName": unit_term.name,
        }
    return element(
        "cvParam",
        cvRef=term.vocabulary,
        accession=term.accession,
        name=term.name,
        value=value,
        **unit_attributes,
    )


def cv_params(term: Term, numbers: pd.Series, unit: str | None = None) -> pd.Series:
    """A `cvParam` element for each row whose text is not ""."""
    template = cv_param(term, _PLACEHOLDER, unit)
    before, after = template.split(_PLACEHOLDER)
    params = before + numbers + after
    return params.where(numbers != "", "")


def user_params(name: str, cells: pd.Series) -> pd.Series:
    has_special = cells.str.contains(_SPECIAL.pattern)
    if has_special.any():
        replacements = cells[has_special].map(escaped)
        cells = cells.mask(has_special, replacements)
    opening = f'<userParam name="{escaped(name)}" value="'
    return opening + cells + '"/>'


def modification_param(token: str) -> str:
    """Write the `cvParam` that names a modification, by Unimod's term if it has one."""
    known = MODIFICATIONS.get(token)
    if known is None or not known.unimod:
        return cv_param(terms.UNKNOWN_MODIFICATION, token)
    term = Term(f"UNIMOD:{known.unimod}", known.names[0])
    return cv_param(term)


def linker_param(name: str) -> str:
    """Write the `cvParam` that names a crosslinker, by XLMOD's term if it has one."""
    term = terms.linker_term(name)
    if term is None:
        return cv_param(terms.UNKNOWN_MODIFICATION, name or None)
    return cv_param(term)
