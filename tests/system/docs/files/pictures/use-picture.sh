plug_in coverage_picture
sensorfront run study.toml --out drawn
grep -q uncovered drawn/report.html
test "$(grep -c "picture.*failed" drawn/report.html)" = 0
