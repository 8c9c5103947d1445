from heliowatch.airflow.dags import retrain_dag

dag = retrain_dag()
