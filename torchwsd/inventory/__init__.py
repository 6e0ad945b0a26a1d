"""Dictionaries of senses."""

from torchwsd.inventory.base import Inventory
from torchwsd.inventory.specs import load_inventory, parse_spec, restore_inventory

__all__ = ["Inventory", "load_inventory", "parse_spec", "restore_inventory"]
