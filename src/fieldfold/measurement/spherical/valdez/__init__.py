"""The compressive methods of Valdez, Rezac, Wakin and Gordon (IEEE JSTSP, 2024)."""
