plug_in regions
python -c 'from sensorfront import testing; testing.check_objective("example:sst", "regions")'
sensorfront run example:sst --set 'problem.objectives=["regions", "cost"]' --workers 1 --set algorithm.evaluations=300 --out regions
head -1 regions/front.csv | grep -q regions
