"""What the tests of the pages share."""

HOSTILE = "=1</script><img src=x onerror=\"document.title='broken'\">"
INKED = "c => c.width > 0 && c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"


def names(page):
    return page.locator("main article .name").all_text_contents()
