from heliowatch.airflow.dags import watch_dag

dag = watch_dag()
