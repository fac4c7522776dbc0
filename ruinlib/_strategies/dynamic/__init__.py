"""The Hamilton–Jacobi–Bellman equation for the best reinsurance and investment.

Money is in typical claims here, and time in expected claims. From the top down:

- `strategy` is public, and asks a `policy`, which has `levels` solved until `accuracy` suffices;
- `solver` makes one level, a `solution`, off which `controls` reads the retentions;
- the compiled `march` goes from one `node` to the next, and at each a local `search` and a `scan`
  choose the retentions, by the `costs` of what is `retained`; they all work on the `state`;
- `near_zero` gives the amount in the stock at the smallest surpluses;
- `simulation` follows `paths` under the strategy.
"""
