# `docker compose up` starts a live cluster and prints its dashboard's address. docs/deployment.md says more.
#
#   MUTEXLAB_NODES   how many nodes (5)
#   MUTEXLAB_FLAGS   further flags of `mutexlab up`, such as "--protocol misra --recovery regroup"
#   MUTEXLAB_PORT    the dashboard's port, on this machine's loopback (7070)
#   MUTEXLAB_SECRET  the cluster's secret (generated)

x-mutexlab: &mutexlab
  build:
    context: .
    args:
      NODE_IMAGE: ${NODE_IMAGE:-node:22-slim}
  environment:
    MUTEXLAB_SECRET: ${MUTEXLAB_SECRET:-}
    MUTEXLAB_SECRET_FILE: /run/mutexlab/secret
  volumes:
    - secret:/run/mutexlab
  # The first container to start draws the secret. `ln` never replaces a file, so all end up with the same.
  entrypoint:
    - sh
    - -ec
    - |
      draft=$$(mktemp -p /run/mutexlab)
      head -c 32 /dev/urandom | base64 >"$$draft"
      ln "$$draft" /run/mutexlab/secret 2>/dev/null || true
      rm "$$draft"
      exec mutexlab "$$@"
    - sh
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *mutexlab
    command: >-
      up --engine remote --listen 0.0.0.0:7400 --nodes ${MUTEXLAB_NODES:-5}
      --host 0.0.0.0 --port ${MUTEXLAB_PORT:-7070} ${MUTEXLAB_FLAGS:-}
    ports:
      - "127.0.0.1:${MUTEXLAB_PORT:-7070}:${MUTEXLAB_PORT:-7070}"
    # Any order of starting works. This has the coordinator stop first, so that it does not see its nodes die.
    depends_on: [node]
    healthcheck:
      test:
        - CMD
        - node
        - -e
        - http.get('http://127.0.0.1:${MUTEXLAB_PORT:-7070}/healthz', (answer) => process.exit(+(answer.statusCode !== 200)))
      interval: 5s
      start_period: 120s

  node:
    <<: *mutexlab
    command: node --join ws://coordinator:7400 --listen 0.0.0.0:7401
    deploy:
      replicas: ${MUTEXLAB_NODES:-5}
    healthcheck:
      test: [CMD, node, -e, "net.connect(7401, '127.0.0.1', () => process.exit(0))"]
      interval: 5s
      start_period: 120s

volumes:
  secret:
