"""Requests for a plan, and the search for a repair."""
