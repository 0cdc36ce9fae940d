"""Real Kafka and Redis servers on loopback, for `make stack`, the tests and the benchmarks."""
