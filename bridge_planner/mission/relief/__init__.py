"""Taking robots off duty, for a low battery or on request, without breaking the bridge."""
