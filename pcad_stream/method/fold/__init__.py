"""Ragged points to one even cycle."""
