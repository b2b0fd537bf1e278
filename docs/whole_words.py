"""A hook for MkDocs that keeps a flag in one piece when code wraps.

A browser may break a line after any hyphen, and no style turns off only that.
"""

import re

CODE = re.compile(r"(<code[^>]*>)([^<]*)")
HYPHENATED = re.compile(r"[\w-]*-\w[\w-]*")


def on_page_content(html: str, **_: object) -> str:
    def marked(code: re.Match[str]) -> str:
        return code[1] + HYPHENATED.sub(r'<span class="whole-word">\g<0></span>', code[2])

    return CODE.sub(marked, html)
