"""One HTML file that needs nothing else: the summary, the map, and what goes into which well."""

import json
import re
from html import escape
from importlib.resources import files
from string import Template

from polydecomp.formats.writers.export import Export
from polydecomp.plotting.static_report import static_parts
from polydecomp.plotting.view_data import view_data

WEB = files("polydecomp.plotting") / "web"
# Each comes after those that it imports.
SCRIPTS = ("dom", "geometry", "painting", "gestures", "map", "colouring", "plate", "view")
# A statement that imports names, or else the keyword before a declaration.
MODULE_SYNTAX = re.compile(r'^import \{[^}]*\} from "[^"]+";\n|^export ', re.MULTILINE)


def write(export: Export) -> bytes:
    page = Template((WEB / "report.html").read_text("utf-8")).substitute(
        static_parts(export),  # before the data, which must hold its warning too
        title=escape(export.result.source or "polydecomp"),
        style=(WEB / "view.css").read_text("utf-8"),
        # Inside a script element, "<" could end it.
        data=json.dumps(view_data(export), separators=(",", ":")).replace("<", "\\u003c"),
        script=_script(),
    )
    return page.encode("utf-8", "replace")


def _script() -> str:
    """The modules as one classic script, since modules within a page cannot import each other.

    They then share one scope, so their top-level names must be unique and imported unrenamed.
    """
    sources = [(WEB / f"{name}.js").read_text("utf-8") for name in SCRIPTS]
    return "\n".join(['"use strict";', *(MODULE_SYNTAX.sub("", source) for source in sources)])
