"""Receivers that follow a channel as it moves within a frame."""
