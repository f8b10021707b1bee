# `docker compose up` solves a sensor field with one container for each target, and leaves the
# result in ./results. docs/deployment.md lists the variables.
x-build: &build
  context: .
  dockerfile: deploy/Dockerfile
  args:
    BASE: ${DISCSP_BASE:-python:3.12-slim}

services:
  broker:
    build: *build
    user: "0:0" # only until the entry point has become the owner of the results folder
    command: >-
      broker /problem --bind tcp://0.0.0.0:5555 --key /keys/run.key --out /results
      --workers ${DISCSP_CONTAINERS:-20} --algorithm=${DISCSP_ALGORITHM:-}
      --dashboard-bind 0.0.0.0:8765 ${DISCSP_OPTIONS:-}
    ports:
      - 127.0.0.1:${DISCSP_PORT:-8765}:8765
    volumes:
      - keys:/keys
      - ${DISCSP_OUT:-./results}:/results
      - type: bind
        source: ${DISCSP_FILE:-./examples/field.json}
        target: /problem
        read_only: true

  agent:
    build: *build
    command: agent --broker tcp://broker:5555 --key /keys/run.key --wait 60
    depends_on:
      - broker
    deploy:
      replicas: ${DISCSP_CONTAINERS:-20}
    volumes:
      - keys:/keys

volumes:
  keys:
