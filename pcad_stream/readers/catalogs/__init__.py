"""Catalogues of periods and of known stars, and finding a star in one."""
