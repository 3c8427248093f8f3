"""The record: runs with their inputs, the books, issued statements, imports and the audit log."""
