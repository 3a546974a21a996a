"""The JSON result: its writer, its reader, and the migration of earlier ones."""
