"""The board round a coupler: outline, launches, fence, holes and labels, and the check of the fab's rules."""
