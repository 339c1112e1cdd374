# Evaluators and a run on one computer. STUDY is the folder of study.toml and model.py.
name: sensorfront

services:
  evaluator:
    image: sensorfront
    # Without TLS, since the network has no way in or out.
    command: [serve, "/study/model.py:evaluate", --listen, "0.0.0.0:50051", --insecure]
    deploy:
      replicas: 3
    restart: on-failure
    stop_grace_period: 1m
    volumes:
      - ${STUDY:?set STUDY to the full path of the study's folder}:/study:ro

  run:
    image: sensorfront
    command:
      - run
      - /study/study.toml
      - --out=/runs/study
      - --resume
      - --evaluator=grpc://evaluator:50051
    depends_on: [evaluator]
    volumes:
      - ${STUDY:?set STUDY to the full path of the study's folder}:/study:ro
      - runs:/runs

networks:
  default:
    internal: true

volumes:
  runs:
