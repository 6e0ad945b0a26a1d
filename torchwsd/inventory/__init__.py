"""Dictionaries of senses."""

from torchwsd.inventory.base import Inventory

__all__ = ["Inventory"]
