"""Turning a star's description or alert into a record, into sentences, and into the panels of a figure."""
