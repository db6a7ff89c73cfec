"""What controllers are composed of. A controller holds these as members."""
