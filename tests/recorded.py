"""Reference values that take too long to compute in every test that uses them.

``test_recorded.py`` computes each one again, without ruinlib.
"""

# Ruin for ever in the classical model, at intensity 1.
ERLANG_FAR = 3.191900643e-20  # gamma(3), premium 4.5, capital 250
INFINITE_VARIANCE = [0.6271279496, 0.1648591409, 0.01134433713]  # lomax(2), 1.1; 10, 100, 1000
LOMAX_CAPITAL = 89.32414333  # lomax(3, scale=2), premium 1.2: the capital for 0.5%
LOMAX_FAR = 2.00726401e-07  # the same model, capital 1e4
UNEQUAL_RISKS = 0.7054014439  # gamma(2) plus expon(scale=1e4), premium 12002.4, capital 1e4
DANISH_FIRES = 0.2105495  # the sums of the three risks, loading 0.2, capital 100

# Unit exponential claims, premium 1.5, intensity 1 + 0.9 cos(πt / 6); capitals 0, 5 and 20.
STRONG_SEASON = [0.8256014301, 0.1974511276, 0.001208645896]

# Schellmann's insurer, looked at only at the whole times up to 1000.
WHOLE_TIMES = [0.5276655, 0.01516407]  # capitals 5 and 40
WHOLE_TIMES_INVESTED = 0.41888  # capital 5

# The best constant excess of loss: unit exponential claims, premium 1.5, reinsurer's loading 0.7.
BEST_RETENTION = 0.6507374628

# The least ruin under dynamic control, for unit exponential claims; capitals 0, 1 and 5.
DYNAMIC_SHARE = [0.6280128331, 0.4171194037, 0.06674968928]  # premium 1.5, loading 0.7
DYNAMIC_LAYER = [0.4781647164, 0.2131810488, 0.008171011202]  # the same
DYNAMIC_STOCK = [0.7327766969, 0.5487261481, 0.1796262582]  # premium 1.1, Stock(0.04, 0.1)
DYNAMIC_BOTH = [0.675132805, 0.4332799593, 0.07292137937]  # premium 1, share at 0.2, that stock
# A share of lomax(10, scale=9) at 0.7 and that stock, premium 1.5; a capital of 160.
DYNAMIC_FAR = 9.88e-37  # good to 3e-3
# A share of expon() at 0.7 and a layer of expon(scale=2) at 0.8, premium 4.5; 0, 2 and 10.
DYNAMIC_PAIR = [0.5612699811, 0.3618190731, 0.05512870636]
