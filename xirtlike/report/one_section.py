"""Changing one section of a written report, which spares the others their redrawing."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from pydantic import TypeAdapter

from xirtlike.report.document import write_page
from xirtlike.report.page_parts import Section
from xirtlike.runtime.manifest import changed_files
from xirtlike.runtime.version import __version__
from xirtlike.stored.report_sections import write_sections

_PAGE = "report.html"
# Users' text is escaped, so only the templates write these.
_FIGURE_NUMBER = re.compile(r"<b>Figure \d+\.")
_MENU_TITLE = f"<strong>xirtlike <span>{__version__}</span></strong>"


def has_current_page(folder: Path) -> bool:
    """Whether the report is as this release wrote it, with its styles and scripts."""
    path = folder / _PAGE
    if not path.is_file() or changed_files(folder, [_PAGE]):
        return False
    return _MENU_TITLE in path.read_text("utf-8")


def replace_last_section(
    name: str, run_id: str, sections: Sequence[Section], staged: Path, folder: Path
) -> None:
    """Store the sections of the command `name`, and put the last into `folder`'s page."""
    as_json = TypeAdapter(list[Section]).dump_python(list(sections), mode="json")
    write_sections(staged, name, run_id, as_json)
    write_page(staged, "", "", sections[-1:], earlier=folder)

    element = re.compile(f'<section id="{sections[-1].key}">.*?</section>', re.DOTALL)
    (new,) = element.findall((staged / _PAGE).read_text("utf-8"))
    page = element.sub(lambda _: new, (folder / _PAGE).read_text("utf-8"))
    numbers = itertools.count(1)
    page = _FIGURE_NUMBER.sub(lambda _: f"<b>Figure {next(numbers)}.", page)
    (staged / _PAGE).write_text(page, "utf-8")
