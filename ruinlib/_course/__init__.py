"""Homework and exams: from the bank of problems to sheets, a key and marks."""
