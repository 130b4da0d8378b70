"""Tables whose cells have types: workbooks, Parquet and npy."""
