"""Equalizers and detectors of the tone model."""
