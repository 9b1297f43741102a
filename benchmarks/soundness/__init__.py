"""A campaign that tries to refute verdicts, bounds, profits and risks on small seeded problems."""
