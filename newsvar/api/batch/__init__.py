"""Many problems at once: models, stores and days. One that fails does not stop or lose the others."""
