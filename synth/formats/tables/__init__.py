"""The tables and sentences that the terminal, the report and the JSON result share."""
