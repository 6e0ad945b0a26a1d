"""Word sense disambiguation with exact structured models."""
