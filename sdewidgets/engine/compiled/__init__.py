"""The driver and its parts, which serve every model. Importing one of them compiles it."""
