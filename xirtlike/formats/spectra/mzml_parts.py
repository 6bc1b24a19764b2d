"""The two parts of a spectrum in mzML, from XML to values: its header and its arrays."""

from collections.abc import Callable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.formats.spectra.mzml_arrays import Encoding, decode_array, encoding_of
from xirtlike.formats.spectra.mzml_preamble import Params, Preamble, params_of
from xirtlike.formats.spectra.parsing import NO_PEAKS, PeakArrays, activation_of
from xirtlike.formats.spectra.xml_templates import Slot, Templates, filled

Values = dict[str, str]  # of each parameter, by the keys of `Params`


class HeaderLayout(NamedTuple):
    """What the headers of many spectra have in common."""

    params: Params  # for their units; the values are those below
    fixed_values: Values
    value_places: list[tuple[str, int]]
    native_id: Slot
    source_file: str
    instrument: str | None
    activation: str | None


class SpectrumHeader(NamedTuple):
    """All that one spectrum states before its arrays."""

    layout: HeaderLayout
    native_id: str
    values: Values


# The content and encoding of the m/z and the intensity array, by that term.
_ArrayLayout = dict[str, tuple[Slot, Encoding]]


class SpectrumParts:
    """Parses the spectra of one file."""

    def __init__(self, preamble: Preamble) -> None:
        self.preamble = preamble
        self._headers = Templates(self._header_layout)
        self._arrays = Templates(self._array_layout)

    def header(self, text: str) -> SpectrumHeader:
        """Parse the text from after `<spectrum` to the arrays.

        Raises:
            ParseError: If it is not well-formed.
        """
        layout, found = self._headers.read(f"<spectrum{text}</spectrum>")
        values = layout.fixed_values.copy()
        for key, place in layout.value_places:
            values[key] = found[place]
        return SpectrumHeader(layout, filled(layout.native_id, found), values)

    def arrays(self, text: str) -> PeakArrays:
        """Decode the m/z values and intensities in the rest of a spectrum's text.

        Raises:
            ParseError: If it is not well-formed.
            ValueError: If an array is damaged.
            InputError: If the file uses a compression that cannot be read.
        """
        layout, found = self._arrays.read(f"<arrays>{text}</arrays>")
        mz, intensity = NO_PEAKS
        for term, (content, encoding) in layout.items():
            decoded = decode_array(filled(content, found), encoding)
            if term == terms.MZ_ARRAY:
                mz = decoded
            else:
                intensity = decoded
        return mz, intensity

    def _header_layout(
        self, element: Element, slot_of: Callable[[str], Slot]
    ) -> HeaderLayout:
        params = params_of(element, self.preamble.param_groups)
        fixed_values = {}
        value_places = []
        methods: list[str] = []
        for key, attributes in params.items():
            slot = slot_of(attributes.get("value", ""))
            if isinstance(slot, str):
                fixed_values[key] = slot
            else:
                value_places.append((key, slot))
            methods += terms.METHODS.get(key, ())
        scan = element.find(".//scan")
        return HeaderLayout(
            params=params,
            fixed_values=fixed_values,
            value_places=value_places,
            native_id=slot_of(element.get("id", "")),
            source_file=element.get("sourceFileRef", ""),
            instrument=None if scan is None else scan.get("instrumentConfigurationRef"),
            activation=activation_of(methods),
        )

    def _array_layout(
        self, element: Element, slot_of: Callable[[str], Slot]
    ) -> _ArrayLayout:
        layout = {}
        for array in element.iter("binaryDataArray"):
            accessions = params_of(array, self.preamble.param_groups).keys()
            for term in accessions & {terms.MZ_ARRAY, terms.INTENSITY_ARRAY}:
                content = slot_of(array.findtext("binary") or "")
                layout[term] = (content, encoding_of(accessions, self.preamble.path))
        return layout
