"""What `relocate` and `traveltimes` print and write."""
