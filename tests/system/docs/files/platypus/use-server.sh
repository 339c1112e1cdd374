sensorfront serve model.py:evaluate &
python - <<END
import platypus
from sensorfront_platypus.pool import PoolEvaluator

with PoolEvaluator("grpc://127.0.0.1:50051") as evaluator:
    platypus.NSGAII(platypus.DTLZ2(), evaluator=evaluator).run(200)
END
