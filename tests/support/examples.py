"""The code that the docs show."""

import re

from docs.generate import DOCS


def example(page):
    return re.search(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]
