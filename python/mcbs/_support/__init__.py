"""What every package builds on: checked arrays, limits, randomness, parts and files."""
