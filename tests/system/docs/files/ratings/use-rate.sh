sensorfront serve rate.py:rate --listen 127.0.0.1:50051 &
sensorfront run study.toml --out rated --set algorithm.evaluations=100 \
  --set 'problem.rating={ engine = "grpc://127.0.0.1:50051", catalogue = "geo.tle" }'
grep -q "^North,6" rated/ratings.csv
