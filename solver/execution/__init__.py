"""Where work runs and is kept: threads, clusters, and the store that lets a run resume."""
