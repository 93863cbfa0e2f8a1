"""The report of results, which the engine draws only when it is asked for."""

import html
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from ._engine import new_job

# The height of a report in a notebook, in pixels. The reader can drag it.
_HEIGHT = 700


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reportable:
    _snapshot: bytes = field(repr=False)

    def report(self, folder: str | os.PathLike[str]) -> Path:
        """Writes report.html into a folder, with each figure as SVG, PNG and CSV, and returns the page's path."""
        with new_job() as job:
            Path(job.path("snapshot")).write_bytes(self._snapshot)
            job.run("report", [os.fspath(folder)], {})
        return Path(folder, "report.html")

    def _repr_html_(self) -> str:
        with new_job() as job:
            return inline(self.report(job.folder).read_text(encoding="utf-8"))


def inline(page: str) -> str:
    """A page for a notebook: in a frame, for its styles and its script, and without links, which would lead nowhere."""
    page = re.sub(r'<nav .*?</nav>|<span class="files">.*?</span>', "", page, flags=re.DOTALL)
    style = f"width: 100%; height: {_HEIGHT}px; border: 0; resize: vertical"
    source = html.escape(page)
    return f'<iframe title="Report" sandbox="allow-scripts" style="{style}" srcdoc="{source}"></iframe>'
