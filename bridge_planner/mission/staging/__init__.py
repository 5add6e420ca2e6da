"""Keeping robots in contact while they drive, when the bridge is the only network."""
