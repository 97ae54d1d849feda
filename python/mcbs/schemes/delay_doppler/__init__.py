"""Waveforms for fast channels, which spread each symbol over both time and frequency."""
