"""A fitted scenario against observed days."""
