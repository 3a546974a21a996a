"""Tries changes to a spec that is refused or warned, so that only a change that works is recommended."""
