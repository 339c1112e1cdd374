"""Connected sensors around a facility, a perimeter or an area (Jourdan)."""
