"""A file for each chapter. Its list PROBLEMS gives the numbers, so add only at the end."""
