"""The learned agents. Only this package imports torch."""
