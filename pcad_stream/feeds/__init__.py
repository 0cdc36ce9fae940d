"""Other people's alerts: one file a survey, and one a broker."""
