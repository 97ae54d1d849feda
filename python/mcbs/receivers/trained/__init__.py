"""Equalizers that are fitted to known symbols."""
