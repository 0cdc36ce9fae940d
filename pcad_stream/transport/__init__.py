"""Where messages come from and go to: Kafka, or the in-process log of `pcad run`."""
