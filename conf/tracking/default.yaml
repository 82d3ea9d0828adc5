# Log every run to MLflow.
enabled: true
# By default MLFLOW_TRACKING_URI, or else SQLite under runs/.
uri: null
# MLflow's name for the list that the runs appear in.
experiment: antpipe
