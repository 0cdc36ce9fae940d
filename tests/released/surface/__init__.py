"""The public surface of whichever code is imported, as JSON: the recorder stores it, and the tests compare it."""
