"""Format versions: every release reads what earlier ones stored."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xirtlike.runtime.errors import InputError

Migration = Callable[[dict[str, Any]], dict[str, Any]]


@dataclass(frozen=True)
class StoredFormat:
    """One kind of JSON file, whose key `format` holds its version.

    Attributes:
        migrations: The first turns version 1 into 2, the next 2 into 3. Appending one
            raises the version.
    """

    migrations: tuple[Migration, ...] = ()

    @property
    def version(self) -> int:
        """The version that this release writes."""
        return len(self.migrations) + 1

    def read(self, path: Path) -> dict[str, Any]:
        """Read a file of any earlier version, migrated. An OSError passes through."""
        try:
            stored = json.loads(path.read_bytes())
        except ValueError as error:
            raise InputError(
                f"{path} is damaged ({error}). Run the analysis again."
            ) from error
        version = stored.get("format") if isinstance(stored, dict) else None
        if not isinstance(version, int) or version < 1:
            raise InputError(
                f"{path} is damaged (it names no format). Run the analysis again."
            )
        if version > self.version:
            raise InputError(
                f"{path} has format {version}, but this xirtlike reads formats up to "
                f"{self.version}. Update xirtlike, or run the analysis again."
            )
        for migrate in self.migrations[version - 1 :]:
            stored = migrate(stored)
        return stored | {"format": self.version}
