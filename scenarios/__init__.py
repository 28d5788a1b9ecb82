"""The bundled studies, models and data. This package holds files and no logic."""
