"""Choose a reservoir and its measurement for a task."""
