"""The compiled inner loops of the folder above."""
