"""Receivers that work on the chips."""
