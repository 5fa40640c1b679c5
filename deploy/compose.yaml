# One broker, Redis and two workers, for trying exdate on one machine. See docs/deploying.md.
name: exdate

x-worker: &worker
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    EXDATE_KAFKA: kafka:19092
    EXDATE_REDIS_URL: redis://redis:6379/0
    # A published port cannot reach the container's own loopback.
    EXDATE_HTTP: 0.0.0.0:6066
    EXDATE_HTTP_TOKEN: ${EXDATE_HTTP_TOKEN:?set EXDATE_HTTP_TOKEN to a long random string}
  depends_on:
    kafka:
      condition: service_healthy
    redis:
      condition: service_started
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as r; r.urlopen("http://127.0.0.1:6066/health/ready", timeout=4)
    interval: 10s
    timeout: 5s
    start_period: 60s
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 60s

services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s
    restart: unless-stopped

  redis:
    image: redis:7.4-alpine
    # A cache that the workers rebuild, so it keeps nothing on disk.
    command: [redis-server, --save, ""]
    ports: ["127.0.0.1:6379:6379"]
    restart: unless-stopped

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:6066:6066"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:6067:6066"]

volumes:
  kafka: {}
