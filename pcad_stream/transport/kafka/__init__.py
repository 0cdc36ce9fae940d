"""Reading from and writing to Kafka, through kafka-python."""
