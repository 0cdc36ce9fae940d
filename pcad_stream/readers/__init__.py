"""Reading other people's files: as tables, as catalogues, and as the light curves of an archive."""
