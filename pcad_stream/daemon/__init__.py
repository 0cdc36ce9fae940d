"""What all daemons share: the loop, probes, metrics, logs, dead letters and start-up."""
