plug_in worst_area
python -c 'from sensorfront import testing; testing.check_objective("example:localization", "worst_area")'
sensorfront run example:localization --set 'problem.objectives=["worst_area", "energy"]' --set algorithm.name=nsga2 --set algorithm.evaluations=300 --out worst_area
head -1 worst_area/front.csv | grep -q worst_area
