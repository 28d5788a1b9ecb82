"""The built-in estimators that use more than catches."""
