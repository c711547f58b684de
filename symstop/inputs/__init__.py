"""Text, files and Python objects, read into numbers, laws and rewards."""
