"""The power that a board carries before it overheats or breaks down."""
