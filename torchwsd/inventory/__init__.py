"""Dictionaries of senses."""

from torchwsd.inventory.base import Inventory
from torchwsd.inventory.specs import inventory_forms, load_inventory, parse_spec, register_inventory, restore_inventory

__all__ = ["Inventory", "inventory_forms", "load_inventory", "parse_spec", "register_inventory", "restore_inventory"]
