"""Opening any file as a table, whatever it holds."""
