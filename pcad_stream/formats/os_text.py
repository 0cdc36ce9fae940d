"""Text that comes from the system, as a file's name or an argument does."""


def legible(text: str) -> str:
    """Bytes that the locale cannot decode come as surrogates, which no file format takes. Most are UTF-8."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
