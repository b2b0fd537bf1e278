"""One HTML file that needs nothing else: the summary, the map, and what goes into which well."""

import json
from html import escape
from importlib.resources import files
from string import Template

from polydecomp.formats.writers.export import Export
from polydecomp.plotting.static_report import static_parts
from polydecomp.plotting.view_data import view_data

WEB = files("polydecomp.plotting") / "web"
SCRIPTS = ("dom.js", "map.js", "colouring.js", "plate.js", "view.js")  # each needs those before it


def write(export: Export) -> bytes:
    page = Template((WEB / "report.html").read_text("utf-8")).substitute(
        static_parts(export),  # before the data, which must hold its warning too
        title=escape(export.result.source or "polydecomp"),
        style=(WEB / "view.css").read_text("utf-8"),
        # Inside a script element, "<" could end it.
        data=json.dumps(view_data(export), separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join((WEB / name).read_text("utf-8") for name in SCRIPTS),
    )
    return page.encode("utf-8", "replace")
