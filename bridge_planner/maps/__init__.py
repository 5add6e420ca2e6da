"""Occupancy maps: reading them, and sight lines and routes on them."""
