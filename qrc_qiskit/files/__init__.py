"""What the package writes: model files, circuits and tables."""
