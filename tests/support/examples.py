"""The code that the docs show."""

import re

from docs.generate import DOCS


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def example(page):
    return blocks(page, "python")[0]


def commands(page):
    """The lines of a page's `sh` blocks, in order."""
    return "".join(blocks(page, "sh")).splitlines()
