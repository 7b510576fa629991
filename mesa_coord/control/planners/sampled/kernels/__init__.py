"""What each reward on the grid would have lost in a drawn world."""
