"""Real devices: planning jobs, the run folder, and IBM Runtime."""
