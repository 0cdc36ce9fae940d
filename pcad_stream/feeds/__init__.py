"""Decoding the alerts of surveys and brokers, with a file for each."""
