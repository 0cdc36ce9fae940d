"""Searching for periods, and correcting them."""
