"""The entry points, and the `Solution` that they return. They check, call down, and warn."""
