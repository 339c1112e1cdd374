"""Reading what users bring."""

from sensorfront.inputs.inputs import Inputs

__all__ = ["Inputs"]
