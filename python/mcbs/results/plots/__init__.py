"""Plots of results: what they show, their styles, and their image files."""
