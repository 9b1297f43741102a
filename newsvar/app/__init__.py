"""The morning in a browser: a local server on one folder of the plain files that the commands use."""
