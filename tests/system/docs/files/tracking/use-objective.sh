plug_in baseline
python -c 'from sensorfront import testing; testing.check_objective("example:tracking-gpx", "baseline")'
sensorfront run example:tracking --set limits.baseline.min=10 --set problem.steps=2 --workers 1 --set algorithm.evaluations=300 --out baseline
head -1 baseline/front.csv | grep -q baseline
