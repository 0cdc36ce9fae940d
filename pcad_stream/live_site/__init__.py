"""What a command does to a live system: subscribing, rescoring, resending, seeding and importing marks."""
