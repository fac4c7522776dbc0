# An insurer
claims: lomax(3, scale=2)
loading: 0.3
target: 1e-2
paths: 1_000
