"""Sections as one HTML file that needs nothing else, with the figures beside it."""

import base64
import hashlib
import re
import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from xirtlike.formats.text.tables import write_table
from xirtlike.report.page_parts import LinkMap, Plot, Section, Widget
from xirtlike.runtime.version import __version__

if TYPE_CHECKING:
    from xirtlike.report.overview import Overview

_HERE = Path(__file__).parent

# Joined in this order into one script, so each may use those before it.
_TABLE_SCRIPTS = ("scripts/saving.js", "scripts/tables.js")
_LINK_MAP_SCRIPTS = (
    "vendor/d3.min.js",
    "scripts/drawing.js",
    "scripts/saved_drawing.js",
    "scripts/link_data.js",
    "scripts/link_tables.js",
    "scripts/network.js",
    "scripts/network_figure.js",
    "scripts/sequences.js",
    "scripts/match.js",
    "scripts/spectrum.js",
    "scripts/address.js",
    "scripts/link_map.js",
)


def write_page(
    folder: Path,
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    overview: "Overview | None" = None,
    earlier: Path | None = None,
) -> None:
    """Write report.html and figures/. Sections without blocks are left out.

    The figures of stored sections lie in the `earlier` result folder.
    """
    blocks = [block for section in sections for block in section.blocks]
    numbers = {}
    for plot in (block for block in blocks if isinstance(block, Plot)):
        _save_figure(plot, folder / "figures")
        home = earlier if earlier and plot.numbers is None else folder
        numbers[plot.name] = _packed_file(home / "figures", f"{plot.name}.csv")

    has_link_map = any(isinstance(block, LinkMap) for block in blocks)
    scripts = _TABLE_SCRIPTS + _LINK_MAP_SCRIPTS if has_link_map else _TABLE_SCRIPTS
    widgets = [block.name for block in blocks if isinstance(block, Widget)]
    widget_scripts = [f"scripts/widgets/{name}.js" for name in widgets]
    script = "\n".join(map(_read, [*scripts, *widget_scripts]))
    # The page's policy lets this one script run and forbids every request.
    script_digest = hashlib.sha256(script.encode()).digest()
    template = _environment().get_template("page.html")
    page = template.render(
        title=title,
        subtitle=subtitle,
        overview=overview,
        numbers=numbers,
        sections=[section for section in sections if section.blocks],
        version=__version__,
        d3_licence=_read("vendor/d3.LICENSE") if has_link_map else "",
        script=Markup(script),
        script_hash=base64.b64encode(script_digest).decode(),
    )
    (folder / "report.html").write_text(page, "utf-8", errors="replace")


def _save_figure(plot: Plot, folder: Path) -> None:
    # A stored section has no numbers: its figures were saved when it was made.
    if plot.numbers is None:
        return
    folder.mkdir(exist_ok=True)
    (folder / f"{plot.name}.svg").write_text(plot.svg, "utf-8")
    write_table(plot.numbers, folder / f"{plot.name}.csv")


def _packed_file(folder: Path, name: str) -> str:
    """Deflated and in base64, for a page that is sent without its folder."""
    path = folder / Path(name).name
    if not path.is_file():
        return ""
    return base64.b64encode(zlib.compress(path.read_bytes())).decode()


def _read(name: str) -> str:
    return (_HERE / name).read_text("utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["inline_svg"] = _inline_svg
    return environment


def _inline_svg(svg: str) -> Markup:
    """Fit Matplotlib's escaped SVG for a page, where its ids would not be unique."""
    without_preamble = svg[svg.find("<svg") :]
    return Markup(re.sub(r'<g id="[^"]*"', "<g", without_preamble))
