"""For each problem of the bank, its answers by another way. A function has its problem's name."""
