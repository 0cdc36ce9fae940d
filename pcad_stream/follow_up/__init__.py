"""Passing a star on for follow-up: to a TOM, to SkyPortal, or as a sheet for VSX's submission form."""
