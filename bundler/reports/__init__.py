"""What the reading commands say, computed from a bundle's manifest. Nothing here opens a bundle or prints."""
