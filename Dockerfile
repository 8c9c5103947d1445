FROM apache/airflow:slim-3.3.2-python3.11

# The image's own user is not root, and nothing here needs root.
USER airflow

COPY --chown=airflow:root pyproject.toml constraints.txt README.md /tmp/heliowatch/
COPY --chown=airflow:root plugins /tmp/heliowatch/plugins
RUN pip install --no-cache-dir --constraint /tmp/heliowatch/constraints.txt \
        "/tmp/heliowatch[postgres,s3]" \
        apache-airflow-providers-celery apache-airflow-providers-postgres \
    && rm -r /tmp/heliowatch \
    && mkdir -p /opt/airflow/fleet /opt/airflow/logs

COPY --chown=airflow:root dags /opt/airflow/dags
ENV HELIOWATCH_CONFIG=/opt/airflow/fleet/fleet.yaml
