"""Text that comes from the operating system, such as a file name or a command-line argument."""


def legible(text: str) -> str:
    """Return text that any file format can hold, with undecoded bytes read as UTF-8 or else escaped.

    Bytes that the locale cannot decode arrive as surrogates, which no file format takes. Most of them are UTF-8.
    """
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
