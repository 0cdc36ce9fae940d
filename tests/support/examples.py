"""The code that the docs show."""

import re

from docs.generate import DOCS


def example(page):
    return re.search(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


def commands(page):
    """The lines of a page's `sh` blocks, in order."""
    return "".join(re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)).splitlines()
