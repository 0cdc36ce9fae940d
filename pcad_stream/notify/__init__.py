"""The daemon that sends the best few alerts to chat or mail."""
