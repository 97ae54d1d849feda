"""The ways to simulate a batch of frames."""
