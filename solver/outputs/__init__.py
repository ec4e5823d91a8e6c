"""What a solution leaves on disk."""
