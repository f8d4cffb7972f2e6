"""The code that runs inside a bundle."""
