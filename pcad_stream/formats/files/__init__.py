"""Reading curves from files."""
