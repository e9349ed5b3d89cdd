"""Events from the CAD, and the state of the fleet that they change."""
