"""Tools that know nothing of stars: compiling, vectors, FFTs, splines and sorting."""
