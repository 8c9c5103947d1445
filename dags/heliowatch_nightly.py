from heliowatch.airflow.dags import nightly_dag

dag = nightly_dag()
