"""The five papers: their figures as scenarios, their tables, and their claims as data."""
