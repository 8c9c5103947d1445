from heliowatch.airflow.dags import backfill_dag

dag = backfill_dag()
