"""Readers and writers of files: text, YAML, numbers and tables."""
