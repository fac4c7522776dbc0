"""The bank of problems: content, which no numerical package imports."""
