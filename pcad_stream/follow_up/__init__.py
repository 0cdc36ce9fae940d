"""Passing a star on: to a TOM, to SkyPortal, or to a form of VSX."""
