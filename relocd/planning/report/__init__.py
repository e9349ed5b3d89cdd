"""A plan as the planner gets it: figures, text, pictures and a folder to simulate."""
