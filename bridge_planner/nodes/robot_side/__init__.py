"""The topics that a driven or simulated robot offers, as Nav2 would."""
