"""The record: runs with their inputs, issued bills, settlements, imports and the audit log."""
