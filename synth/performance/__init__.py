"""Internal. Figures of merit, requirements and tolerances."""
