"""Small helpers that every layer uses: types of arrays, errors, progress bars and display."""
