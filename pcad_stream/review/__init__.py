"""The page that an astronomer judges candidates on."""
