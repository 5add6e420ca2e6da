"""Subscriptions, and bringing what they hear into the global frame."""
