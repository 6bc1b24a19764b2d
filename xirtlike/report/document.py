"""Sections as one HTML file that needs nothing else, with each figure saved beside it."""

import base64
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from xirtlike import __version__
from xirtlike.formats.text.tables import write_table
from xirtlike.report.blocks import Plot, Section

_TEMPLATES = Path(__file__).with_name("templates")


def write_page(
    folder: Path, title: str, subtitle: str, sections: Sequence[Section], overview: Any = None
) -> None:
    """Write report.html and figures/ into a staged folder. Sections without blocks are left out."""
    for section in sections:
        for block in section.blocks:
            if isinstance(block, Plot) and block.numbers is not None:
                (folder / "figures").mkdir(exist_ok=True)
                (folder / "figures" / f"{block.name}.svg").write_text(block.svg, "utf-8")
                write_table(block.numbers, folder / "figures" / f"{block.name}.csv")
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["inline_svg"] = _inline_svg
    script = (_TEMPLATES / "page.js").read_text("utf-8")
    page = environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        overview=overview,
        sections=[section for section in sections if section.blocks],
        version=__version__,
        script=Markup(script),
        # The page's policy lets this one script run and forbids every request.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    (folder / "report.html").write_text(page, "utf-8", errors="replace")


def _inline_svg(svg: str) -> Markup:
    """Matplotlib has escaped the text. Its names for groups repeat between figures, so they go."""
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg[svg.find("<svg") :]))
