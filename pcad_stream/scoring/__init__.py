"""Training models, scoring curves, applying marks and explaining one star, for the commands, daemons and API."""
