"""The check of every plan. It shares no code with solvers/ or radio/."""
