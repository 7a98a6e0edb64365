"""The record inspector: decoded fields beside their bytes."""
