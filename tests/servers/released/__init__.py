"""Real daemons and commands on what each release stored."""
