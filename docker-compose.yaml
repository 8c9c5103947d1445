# The demo fleet on PostgreSQL, S3 and two Celery workers; docs/production.md says how to start it.
# It is for trying out: the database and the bucket are in memory, and go when it stops.

# `make test-cluster` reads these settings, and changes only the addresses.
x-settings: &settings
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
  AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "False"
  AIRFLOW__CORE__LOAD_EXAMPLES: "False"
  # Each container would otherwise make its own, and could not read the others' connections.
  AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?set it in .env}
  # The address in a browser, for the links in messages. Tasks use the execution URL above.
  AIRFLOW__API__BASE_URL: http://127.0.0.1:8080
  AIRFLOW__API__SECRET_KEY: ${AIRFLOW_SECRET:?set it in .env}
  AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_SECRET:?set it in .env}
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/airflow
  AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/airflow
  AIRFLOW__CELERY__BROKER_URL: redis://redis:6379/0
  AIRFLOW__CELERY__WORKER_CONCURRENCY: "2"
  # A dead worker's task is noticed, and tried again elsewhere, after this many seconds.
  AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "60"
  # The demo's exports are years old, so runs are started by hand. Remove this for a live fleet.
  AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE: "False"
  AIRFLOW_CONN_SMTP_DEFAULT: >-
    {"conn_type": "smtp", "host": "mail", "port": 1025,
    "extra": {"disable_ssl": true, "disable_tls": true, "from_email": "heliowatch@example.org"}}
  # moto takes any key.
  AIRFLOW_CONN_LAKE: >-
    {"conn_type": "aws", "login": "any", "password": "not-checked",
    "extra": {"endpoint_url": "http://s3:5000", "region_name": "eu-west-1"}}
  AWS_EC2_METADATA_DISABLED: "true"
  # The PostgreSQL driver reads this, so that fleet.yaml need not hold it.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  OMP_NUM_THREADS: "1"
  OPENBLAS_NUM_THREADS: "1"

x-health: &health
  interval: 20s
  timeout: 30s
  retries: 5
  start_period: 60s

x-airflow: &airflow
  build: .
  environment: *settings
  # A task's log stays readable in the UI after its worker has gone.
  volumes: ["fleet:/opt/airflow/fleet:ro", "logs:/opt/airflow/logs"]
  restart: on-failure
  depends_on:
    setup: {condition: service_completed_successfully}

services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    tmpfs: [/var/lib/postgresql/data]
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airflow]

  redis:
    image: redis:7.2
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, ping]

  s3:
    image: motoserver/moto:5.2.7
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5000))"]

  mail:
    image: axllent/mailpit:v1.27
    ports: ["127.0.0.1:8025:8025"]
    healthcheck:
      <<: *health
      test: [CMD, /mailpit, readyz]

  setup:
    <<: *airflow
    command:
      - bash
      - -c
      - >-
        airflow db migrate &&
        python -m heliowatch.demo.cluster /opt/airflow/fleet postgresql+psycopg://airflow@postgres:5432/heliowatch
    volumes: ["fleet:/opt/airflow/fleet", "logs:/opt/airflow/logs"]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
      s3: {condition: service_healthy}
      mail: {condition: service_healthy}

  api-server:
    <<: *airflow
    command: api-server
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *health
      test: [CMD, curl, --fail, "http://127.0.0.1:8080/api/v2/monitor/health"]

  scheduler:
    <<: *airflow
    command: scheduler
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  triggerer:
    <<: *airflow
    command: triggerer
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, TriggererJob, --local]

  dag-processor:
    <<: *airflow
    command: dag-processor
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  worker:
    <<: *airflow
    command: celery worker
    environment:
      <<: *settings
      # Only Celery's main process gets the stop signal, so that running tasks can finish.
      DUMB_INIT_SETSID: "0"
    deploy: {replicas: 2}
    # A task cannot start without the execution API.
    depends_on:
      api-server: {condition: service_healthy}
    healthcheck:
      <<: *health
      test:
        - CMD-SHELL
        - celery --app airflow.providers.celery.executors.celery_executor.app inspect ping -d "celery@$$HOSTNAME"

volumes:
  fleet:
  logs:
