"""Internal. The board round the coupler: outline, launches, fence, holes and labels, and its rule check."""
