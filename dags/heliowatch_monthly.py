from heliowatch.airflow.dags import monthly_dag

dag = monthly_dag()
