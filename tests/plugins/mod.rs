//! Writing, loading and checking plugins.
