"""Fleet state, connectivity and when to replan: plain Python, with time passed in."""
