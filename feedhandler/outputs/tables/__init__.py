"""Folders of Parquet or CSV files."""
