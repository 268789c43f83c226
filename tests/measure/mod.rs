//! Filters, surfaces, metrics and comparisons.
