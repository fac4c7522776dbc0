"""From a file of claims to next year's model, its capital, and what can be said of them."""
