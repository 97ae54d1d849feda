"""Users' files of delay profiles and measured responses."""
