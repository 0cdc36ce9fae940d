"""What lives in Redis: the reservoir, the models, the trainer's lease and the cooldown."""
