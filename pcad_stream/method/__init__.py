"""PCAD on plain arrays. Nothing here does I/O or imports the rest of the package."""
