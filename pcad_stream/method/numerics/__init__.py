"""Tools that know nothing of stars: compiling, vectors, FFTs and sorting."""
