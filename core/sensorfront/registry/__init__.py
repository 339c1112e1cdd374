"""The hooks, finding the plugins that implement them, and a reference of what they add."""

from sensorfront.registry.discovery import Registry

__all__ = ["Registry"]
