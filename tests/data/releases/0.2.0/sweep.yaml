claims_file: losses.csv
years: 2
resamples: 20
