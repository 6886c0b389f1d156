"""Pictures of error rates."""
