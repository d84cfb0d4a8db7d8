"""Users' files: series in, features and models out."""
