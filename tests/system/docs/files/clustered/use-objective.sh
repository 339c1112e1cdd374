plug_in longest_link
python -c 'from sensorfront import testing; testing.check_objective("example:clustered", "longest_link")'
sensorfront run example:clustered --set 'problem.objectives=["longest_link", "uncovered"]' --set algorithm.evaluations=300 --out longest_link
head -1 longest_link/front.csv | grep -q longest_link
